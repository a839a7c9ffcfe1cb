"""The figures and judgements that the text and the plots of a report share, so that they cannot disagree."""

from dataclasses import dataclass

from ..models.study_model import StudyModel
from .outputs import Output, objectives_of
from .prediction import Predictor, count_results, predictor
from .validation import cross_validate, explained, rating

LEAST_REPORTED_RESULTS = 4  # of a model that is reported unasked
LARGEST_CLAIM = 0.99  # a larger share would be rounded to 100%, which claims too much
NOTABLE_DIFFERENCE = 0.02  # between R² as measured and on the model's scale


@dataclass(frozen=True)
class Accuracy:
    """How well a model predicts the results that it has not seen.

    Attributes:
        rating: "well", "roughly" or "poorly". It rests on `transformed_r2`.
        r2: The cross-validated R² of the values as measured.
        transformed_r2: The same after the model's output transform, where a few huge values do not decide it.
        is_logarithmic: Whether that transform is a logarithm.
        coverage: The share of the results that lie within their 95% prediction intervals.
    """

    rating: str
    r2: float
    transformed_r2: float
    is_logarithmic: bool
    coverage: float

    @property
    def is_poor(self) -> bool:
        return self.rating == "poorly"

    @property
    def shown_r2(self) -> float:
        """The R² to show, to two decimals."""
        return _shown(self.r2)

    @property
    def shown_log_r2(self) -> float | None:
        """The R² on the model's log scale, if it has one and that makes a difference."""
        explains_anything = max(self.r2, self.transformed_r2) > 0
        if self.is_logarithmic and explains_anything and abs(self.transformed_r2 - self.r2) > NOTABLE_DIFFERENCE:
            return _shown(self.transformed_r2)
        return None


def _shown(r2: float) -> float:
    return round(min(r2, LARGEST_CLAIM), 2) + 0.0  # adding zero turns -0.0 into 0.0


def accuracy_of(model: Predictor) -> Accuracy:
    """Cross-validate a model, and rate it."""
    validation = cross_validate(model)
    return Accuracy(
        rating=rating(model),
        r2=validation.r2,
        transformed_r2=explained(model),
        is_logarithmic=bool(model.transform.strength > 0),
        coverage=validation.coverage,
    )


def is_reportable(model: StudyModel, output: Output) -> bool:
    """Return whether an objective or a constraint has enough results for its model to be reported."""
    return count_results(model, output) >= LEAST_REPORTED_RESULTS


def needs_predicted_front(model: StudyModel) -> bool:
    """Return whether luck may have put results on the front, and the models can tell which."""
    objectives = objectives_of(model.record)
    if not all(is_reportable(model, objective) for objective in objectives):
        return False
    return any(predictor(model, objective).noise.is_noisy for objective in objectives)

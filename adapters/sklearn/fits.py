"""Has scikit-learn fit one batch of candidates after another, as if they were a single search."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from sklearn.base import is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import check_cv


class Fitted(NamedTuple):
    """The candidates, and scikit-learn's account of each fit. A candidate's folds follow one another."""

    candidates: list[dict[str, Any]]
    fits: list[dict[str, Any]]


@dataclass
class _Dropped:
    """A candidate of a batch in which every fit failed."""

    place: int
    candidate: dict[str, Any]
    seconds_per_fit: float
    error: ValueError


class Fits:
    """Evaluates the batches of a search, and is the splitter that gives all of them the same folds.

    scikit-learn drops a batch in which every fit fails. Its candidates are kept here, and put back at the end.

    Args:
        evaluate_candidates: The function that scikit-learn hands to `_run_search`.
        search: The search estimator.
        context: The context of its callbacks, or None before scikit-learn 1.9.
    """

    def __init__(self, evaluate_candidates: Callable[..., dict[str, Any]], search: Any, context: Any) -> None:
        self.evaluate_candidates = evaluate_candidates
        self.search = search
        self.splits: list[Any] = []
        self.results: dict[str, Any] = {}
        self.evaluated = 0
        self.dropped: list[_Dropped] = []
        self.context = self._begin_task(context, task_name="search", max_subtasks=None)

    @property
    def folds(self) -> int:
        """The number of folds, which is zero until the first batch."""
        return len(self.splits)

    def split(self, X: Any, y: Any, **more: Any) -> Iterator[Any]:
        """Return the first batch's folds. A shuffling splitter would give others, whose scores cannot be compared."""
        if not self.splits:
            splitter = check_cv(self.search.cv, y, classifier=is_classifier(self.search.estimator))
            self.splits = list(splitter.split(X, y, **more))
        return iter(self.splits)

    def _begin_task(self, parent: Any, **task: Any) -> Any:
        """Tell the search's callbacks that a task begins, and return its context."""
        if parent is None:
            return None
        return parent.subcontext(**task).call_on_fit_task_begin(estimator=self.search)

    def _end_task(self, context: Any) -> None:
        if context is not None:
            context.call_on_fit_task_end(estimator=self.search)

    def evaluate(self, candidates: list[dict[str, Any]]) -> dict[str, Any] | None:
        """Fit a batch. Return the results of all batches so far, or None if every fit of this one failed."""
        context = self._begin_task(self.context, task_name="batch", max_subtasks=None, sequential_subtasks=False)
        arguments = {} if context is None else {"callback_ctx": context}
        first_place = self.evaluated
        self.evaluated += len(candidates)
        start = time.monotonic()
        try:
            self.results = self.evaluate_candidates(candidates, cv=self, **arguments)
            return self.results
        except ValueError as error:
            if self.search.error_score == "raise" or " fits failed" not in str(error):
                raise
            seconds_per_fit = (time.monotonic() - start) / len(candidates) / self.folds
            for place, candidate in enumerate(candidates, first_place):
                self.dropped.append(_Dropped(place, candidate, seconds_per_fit, error))
            return None
        finally:
            self._end_task(context)

    def finish(self, kept: Fitted | None) -> Fitted:
        """Return the fits that scikit-learn has kept, with the dropped ones put back. Raise if it has kept none."""
        self._end_task(self.context)
        if kept is None:
            raise self.dropped[-1].error
        candidates = list(kept.candidates)
        fits = list(kept.fits)
        for dropped in self.dropped:
            candidates.insert(dropped.place, dropped.candidate)
            first_fit = dropped.place * self.folds
            fits[first_fit:first_fit] = [self._failed_fit(dropped, template=kept.fits[0])] * self.folds
        if self.dropped:
            details = str(self.dropped[-1].error).partition("failures:")[2]
            problem = f"Every fit of {len(self.dropped)} candidates failed, so their score is {self.search.error_score}"
            warnings.warn(f"{problem}. The last:{details}", FitFailedWarning, stacklevel=4)
        return Fitted(candidates, fits)

    def _failed_fit(self, dropped: _Dropped, template: dict[str, Any]) -> dict[str, Any]:
        """Return the account of a failed fit, with the same keys and metrics as `template`."""
        scores = self.search.error_score
        if isinstance(template["test_scores"], dict):
            scores = dict.fromkeys(template["test_scores"], scores)
        fit = template | {"fit_error": str(dropped.error), "fit_time": dropped.seconds_per_fit, "score_time": 0.0}
        return fit | {key: scores for key in ("test_scores", "train_scores") if key in template}

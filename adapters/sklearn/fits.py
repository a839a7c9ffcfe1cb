"""Has scikit-learn fit one batch of candidates after another, as if they were a single search."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from sklearn.base import is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import check_cv


class Fits:
    """scikit-learn drops a batch in which every fit fails. Those are kept here, and put back at the end."""

    def __init__(self, evaluate_candidates: Callable[..., dict[str, Any]], search: Any, context: Any) -> None:
        self.evaluate_candidates, self.search = evaluate_candidates, search
        self.splits: list[Any] = []
        self.results: dict[str, Any] = {}
        self.evaluated = 0
        self.dropped: list[tuple[int, Any, float, ValueError]] = []  # the place, the candidate, its seconds, the error
        self.context = self._begin(context, task_name="search", max_subtasks=None)

    @property
    def folds(self) -> int:
        """Zero until the first batch."""
        return len(self.splits)

    def split(self, X: Any, y: Any, **more: Any) -> Iterator[Any]:
        """A shuffling splitter would give every batch other folds, and scores that cannot be compared."""
        if not self.splits:
            splitter = check_cv(self.search.cv, y, classifier=is_classifier(self.search.estimator))
            self.splits = list(splitter.split(X, y, **more))
        return iter(self.splits)

    def _begin(self, parent: Any, **task: Any) -> Any:
        """A task that the search's callbacks see, from scikit-learn 1.9 on."""
        return parent and parent.subcontext(**task).call_on_fit_task_begin(estimator=self.search)

    def evaluate(self, candidates: list[Any]) -> dict[str, Any] | None:
        """The results so far, or None if every fit of these candidates failed."""
        context = self._begin(self.context, task_name="batch", max_subtasks=None, sequential_subtasks=False)
        first, self.evaluated, start = self.evaluated, self.evaluated + len(candidates), time.monotonic()
        try:
            self.results = self.evaluate_candidates(
                candidates, cv=self, **({"callback_ctx": context} if context else {})
            )
            return self.results
        except ValueError as error:
            if self.search.error_score == "raise" or " fits failed" not in str(error):
                raise
            seconds = (time.monotonic() - start) / len(candidates) / self.folds
            self.dropped += [(place, candidate, seconds, error) for place, candidate in enumerate(candidates, first)]
            return None
        finally:
            if context:
                context.call_on_fit_task_end(estimator=self.search)

    def finish(self, recorded: tuple[list[Any], list[Any]] | None) -> tuple[list[Any], list[Any]]:
        """Every candidate, and the outcome of each of its fits."""
        if self.context:
            self.context.call_on_fit_task_end(estimator=self.search)
        if recorded is None:
            raise self.dropped[-1][-1]
        candidates, outs = map(list, recorded)
        score, model = self.search.error_score, outs[0]
        scores = dict.fromkeys(model["test_scores"], score) if isinstance(model["test_scores"], dict) else score
        for place, candidate, seconds, error in self.dropped:
            failure = model | {"fit_error": str(error), "fit_time": seconds, "score_time": 0.0}
            failure |= {key: scores for key in ("test_scores", "train_scores") if key in model}
            candidates.insert(place, candidate)
            outs[place * self.folds : place * self.folds] = [failure] * self.folds
        if self.dropped:
            details = str(self.dropped[-1][-1]).partition("failures:")[2]
            message = (
                f"Every fit of {len(self.dropped)} candidates failed, so their score is {score}. The last:{details}"
            )
            warnings.warn(message, FitFailedWarning, stacklevel=4)
        return candidates, outs

"""A stand-in for scikit-learn's `RandomizedSearchCV`."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Literal, Self

import numpy as np

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.types import Seed
from eda_samplers.optimizer import Optimizer

with needs_extra("sklearn"):
    from joblib import effective_n_jobs

    from .fits import Fits, Fitted
    from .private import SEARCH_CONSTRAINTS, BaseSearchCV, Interval

from ..options import SearchArguments
from .minimizer import seed_from
from .search_grid import Grids


class EDASearchCV(BaseSearchCV):
    """A search like `RandomizedSearchCV` that chooses each candidate from the scores of those before it.

    It has the attributes of `RandomizedSearchCV`, and takes its arguments. These are the ones that differ:

    Args:
        param_distributions: A dict or a list of dicts. Beside distributions and lists, they may hold `Float`, `Int`,
            `Ordinal` and `Categorical`.
        refit: With several metrics, the search maximizes the one that this names, or else the first.
        method: The algorithm's name.
        options: The algorithm's options, and arguments of `Optimizer` such as `x0` and `rules`.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SEARCH_CONSTRAINTS,
        "param_distributions": [dict, list],
        "n_iter": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state"],
        "method": [str],
        "options": [dict, None],
    }

    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        n_iter: int = 10,
        scoring: str | Callable[..., Any] | Collection[str] | None = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Seed | None = None,
        error_score: float | Literal["raise"] = np.nan,
        return_train_score: bool = False,
        method: str = "TAMEDA",
        options: SearchArguments | None = None,
    ) -> None:
        self.param_distributions = param_distributions
        self.n_iter = n_iter
        self.random_state = random_state
        self.method = method
        self.options = options
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search.

        Args:
            X: The samples.
            y: Their targets.
            **params: Arguments for the estimator, the scorer and the splitter, as in `RandomizedSearchCV.fit`.

        Returns:
            This search, fitted.

        Raises:
            ValueError: If every fit fails, or an argument has a value that cannot be used.
            TypeError: If an entry of `param_distributions` is neither a distribution nor a list, or an option is
                unknown.
        """
        given = self.get_params(deep=False)["cv"]
        if isinstance(given, Iterator):  # it can be read only once
            self.cv = list(given)
        try:
            return super().fit(X, y, **params)
        finally:
            self.cv = given

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]], *, callback_ctx: Any = None) -> None:
        algorithm = algorithm_named(self.method)
        rng = _generator(self.random_state)
        grids = Grids(self.param_distributions, self.options or {}, rng)
        optimizer = algorithm(grids.bounds, seed=rng, maximize=True, **grids.options)
        fits = Fits(evaluate_candidates, self, callback_ctx)
        while count := self._batch_size(optimizer, fits.folds):
            points = optimizer.ask(count)
            results = fits.evaluate([grids.candidate(point) for point in points])
            scores = [None] * count if results is None else self._scores(results)[-count:]
            optimizer.tell(points, scores)
        fitted = fits.finish(self.__dict__.pop("_kept", None))
        # `fit` holds on to the last results that it was given, so they are completed in place.
        fits.results.update(super()._format_results(fitted.candidates, fits.folds, fitted.fits))

    def _batch_size(self, optimizer: Optimizer, folds: int) -> int:
        """Return how many candidates keep every job busy, or zero at the end. The first batch shows the folds."""
        left = min(self.n_iter, optimizer.internals.capacity) - optimizer.n_evaluations
        wanted = math.ceil(effective_n_jobs(self.n_jobs) / folds) if folds else 1
        return int(min(wanted, left))

    def _format_results(self, candidates: list[Any], n_splits: int, out: list[Any], more_results: Any = None) -> Any:
        """Note the fits that scikit-learn has kept, which it shows to no other method."""
        self._kept = Fitted(candidates, out)
        return super()._format_results(candidates, n_splits, out, more_results)

    def _scores(self, results: dict[str, Any]) -> Any:
        """Return each candidate's mean score by the metric that `refit` names, or else by the first."""
        first = next(key for key in results if key.startswith("mean_test_"))
        return results.get(f"mean_test_{self.refit}", results[first])


def _generator(random_state: Seed | None) -> np.random.Generator:
    seed = seed_from(random_state)
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    return np.random.default_rng(seed)

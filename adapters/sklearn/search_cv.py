"""A stand-in for scikit-learn's `RandomizedSearchCV`."""

import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.optimizer import Optimizer

with needs_extra("sklearn"):
    from joblib import effective_n_jobs

    from .fits import Fits, Fitted
    from .private import SEARCH_CONSTRAINTS, BaseSearchCV, Interval

from .minimizer import seed_from
from .search_grid import Grids


class EDASearchCV(BaseSearchCV):
    """Takes the arguments of `RandomizedSearchCV`, and chooses each candidate from the scores of those before it.

    `param_distributions` may also hold `Float`, `Int` and `Categorical`. `method` names the algorithm, and `options`
    go to it. With several metrics it maximizes the one that `refit` names, or else the first.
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
        param_distributions: Any,
        *,
        n_iter: int = 10,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: Any = "2*n_jobs",
        random_state: Any = None,
        error_score: Any = np.nan,
        return_train_score: bool = False,
        method: str = "TAMEDA",
        options: dict[str, Any] | None = None,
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

    def fit(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Run the search, with the arguments of `RandomizedSearchCV.fit`."""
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


def _generator(random_state: Any) -> np.random.Generator:
    seed = seed_from(random_state)
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    return np.random.default_rng(seed)

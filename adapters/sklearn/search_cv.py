"""A stand-in for scikit-learn's `RandomizedSearchCV`."""

import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from eda_samplers.algorithms import algorithm_named
from eda_samplers.common.extras import needs_extra

with needs_extra("sklearn"):
    from joblib import effective_n_jobs

    from .fits import Fits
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
        """As `RandomizedSearchCV.fit`."""
        given = self.get_params(deep=False)["cv"]
        self.cv = list(given) if isinstance(given, Iterator) else given  # which can be read only once
        try:
            return super().fit(X, y, **params)
        finally:
            self.cv = given

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]], *, callback_ctx: Any = None) -> None:
        seed, algorithm = seed_from(self.random_state), algorithm_named(self.method)
        rng = np.random.default_rng(seed.randint(2**31) if hasattr(seed, "randint") else seed)
        grids = Grids(self.param_distributions, self.options or {}, rng)
        optimizer = algorithm(grids.bounds, seed=rng, maximize=True, **grids.options)
        fits = Fits(evaluate_candidates, self, callback_ctx)
        while left := min(self.n_iter, optimizer.internals.capacity) - optimizer.n_evaluations:
            batch = math.ceil(effective_n_jobs(self.n_jobs) / fits.folds) if fits.folds else 1
            points = optimizer.ask(int(min(batch, left)))
            results = fits.evaluate(list(map(grids.candidate, points)))
            optimizer.tell(points, [None] * len(points) if results is None else self._scores(results)[-len(points) :])
        candidates, outs = fits.finish(self.__dict__.pop("_recorded", None))
        # `fit` holds on to the last results that it was given, so they are completed in place.
        fits.results.update(super()._format_results(candidates, fits.folds, outs))

    def _format_results(self, candidates: list[Any], n_splits: int, out: list[Any], more_results: Any = None) -> Any:
        self._recorded = candidates, out
        return super()._format_results(candidates, n_splits, out, more_results)

    def _scores(self, results: dict[str, Any]) -> Any:
        first = next(key for key in results if key.startswith("mean_test_"))
        return results.get(f"mean_test_{self.refit}", results[first])

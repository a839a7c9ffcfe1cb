"""`minimize` as a scikit-learn-style object."""

from collections.abc import Callable
from typing import Any, Self, Unpack

from scipy.optimize import OptimizeResult

from eda_samplers.common.extras import needs_extra
from eda_samplers.common.types import Seed
from eda_samplers.space.parameters import Bounds

from ..scipy.arguments import AllMinimizeArguments, WorkersLike
from ..scipy.minimize import minimize

with needs_extra("sklearn"):
    from sklearn.base import BaseEstimator
    from sklearn.utils import check_random_state


def seed_from(random_state: Seed | None) -> Seed:
    """Return scikit-learn's `random_state` as a seed. None stands for NumPy's global generator."""
    return check_random_state(None) if random_state is None else random_state


class EDAMinimizer(BaseEstimator):
    """Holds the settings of `minimize`, and clones, pickles and sets its parameters as an estimator does.

    Args:
        method: The algorithm's name.
        budget: The most evaluations. By default there are 200 for each parameter.
        target: Stop at a feasible value this good.
        max_time: Start no evaluation after so many seconds.
        workers: A number of processes, a function like `map`, or an executor.
        preset: "default", or "paper" for the published algorithm and settings.
        options: The algorithm's options, and any other arguments of `minimize`.
        random_state: The seed. None stands for NumPy's global generator.

    Attributes:
        x_: The best point of the last run.
        fun_: Its value.
        n_evaluations_: The number of evaluations.
        result_: All that `minimize` returned.
    """

    x_: Any
    fun_: Any
    n_evaluations_: int
    result_: OptimizeResult

    def __init__(
        self,
        method: str = "TAMEDA",
        *,
        budget: int | None = None,
        target: float | None = None,
        max_time: float | None = None,
        workers: WorkersLike = 1,
        preset: str = "default",
        options: AllMinimizeArguments | None = None,
        random_state: Seed | None = None,
    ) -> None:
        self.method = method
        self.budget = budget
        self.target = target
        self.max_time = max_time
        self.workers = workers
        self.preset = preset
        self.options = options
        self.random_state = random_state

    def minimize(self, fun: Callable[..., Any], bounds: Bounds, **arguments: Unpack[AllMinimizeArguments]) -> Self:
        """Run the search.

        Args:
            fun: The objective.
            bounds: Its parameters.
            **arguments: Any other arguments of the function `minimize`. They overrule the settings.

        Returns:
            This object, with the results as its attributes.

        Raises:
            Exception: Whatever the function `minimize` raises.
        """
        settings = self.get_params(deep=False)
        options = settings.pop("options") or {}
        settings["seed"] = seed_from(settings.pop("random_state"))
        self.result_ = minimize(fun, bounds, **(settings | options | arguments))
        self.x_ = self.result_.x
        self.fun_ = self.result_.fun
        self.n_evaluations_ = self.result_.nfev
        return self

    fit = minimize

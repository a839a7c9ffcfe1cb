"""`minimize` as a scikit-learn-style object."""

from collections.abc import Callable
from typing import Any, Self

from eda_samplers.common.extras import needs_extra

from ..scipy.minimize import minimize

with needs_extra("sklearn"):
    from sklearn.base import BaseEstimator
    from sklearn.utils import check_random_state


def seed_from(random_state: Any) -> Any:
    """Return scikit-learn's `random_state` as a seed. None stands for NumPy's global generator."""
    return check_random_state(None) if random_state is None else random_state


class EDAMinimizer(BaseEstimator):
    """Holds the settings of `minimize`. After a run it has `x_`, `fun_`, `n_evaluations_` and `result_`."""

    def __init__(
        self,
        method: str = "TAMEDA",
        *,
        budget: int | None = None,
        target: float | None = None,
        max_time: float | None = None,
        workers: Any = 1,
        preset: str = "default",
        options: dict[str, Any] | None = None,
        random_state: Any = None,
    ) -> None:
        self.method = method
        self.budget = budget
        self.target = target
        self.max_time = max_time
        self.workers = workers
        self.preset = preset
        self.options = options
        self.random_state = random_state

    def minimize(self, fun: Callable[..., Any], bounds: Any, **arguments: Any) -> Self:
        """Run the search. Any other argument of `minimize` can be added."""
        settings = self.get_params(deep=False)
        options = settings.pop("options") or {}
        settings["seed"] = seed_from(settings.pop("random_state"))
        self.result_ = minimize(fun, bounds, **(settings | options | arguments))
        self.x_ = self.result_.x
        self.fun_ = self.result_.fun
        self.n_evaluations_ = self.result_.nfev
        return self

    fit = minimize

"""Nevergrad's optimizer interface."""

from typing import Any

import numpy as np

from eda_samplers.algorithms import ALGORITHMS, algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.options import resolve
from eda_samplers.optimizer import Optimizer, driver_of

with needs_extra("nevergrad"):
    from nevergrad.optimization import base
    from nevergrad.parametrization.core import Parameter

from .private import notes_of
from .spaces import Translation


class _EDA(base.Optimizer):
    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: "ConfiguredEDA"
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._arguments = config.config()
        self._parts: tuple[Translation, Optimizer] | None = None
        self._best: Parameter | None = None

    def _started(self) -> tuple[Translation, Optimizer]:
        """Built at first use, because users seed the parametrization after they construct the optimizer."""
        if self._parts is None:
            arguments, translation = dict(self._arguments), Translation(self.parametrization)
            algorithm, seed = algorithm_named(arguments.pop("method")), int(self._rng.randint(2**31))
            start, budget = translation.read(self.parametrization), int(self.budget) if self.budget else None
            core = algorithm(translation.bounds, seed=seed, x0=start, budget=budget, history=False, **arguments)
            self._parts = translation, core
        return self._parts

    def _internal_ask_candidate(self) -> Parameter:
        translation, core = self._started()
        ids, rows, _ = driver_of(core).ask(1)
        candidate = translation.write(self.parametrization, rows[0])
        if not candidate.satisfies_constraints(self.parametrization, no_tabu=True):
            driver_of(core).record.pending.pop_ids(ids.tolist())  # Nevergrad asks again, and never tells this one
        notes_of(candidate)["eda_samplers"] = candidate.uid, rows
        return candidate

    def tell(self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None) -> None:
        """The search gets the loss and the violations as they are; the base class would clip and penalize them."""
        if np.size(loss) != 1:
            raise ValueError(f"{self.name} handles one objective, but the loss has {np.size(loss)} entries")
        super().tell(candidate, float(loss[0]) if np.ndim(loss) else loss, constraint_violation, penalty_style)
        translation, core = self._started()
        uid, rows = notes_of(candidate).get("eda_samplers", (None, None))
        point = driver_of(core).record.space.to_points(rows)[0] if uid == candidate.uid else translation.read(candidate)
        allowed, record = (
            candidate.satisfies_constraints(self.parametrization, no_tabu=True),
            driver_of(core).record.best_key,
        )
        core.tell(point, loss if allowed else None, constraints=constraint_violation)
        if driver_of(core).record.best_key < record:
            self._best = candidate

    def _internal_tell_candidate(self, candidate: Parameter, loss: float) -> None:
        """`tell` does the work."""

    def recommend(self) -> Parameter:
        if self._best is None:
            return super().recommend()
        translation, core = self._started()
        point = core.recommend()
        if point == core.best_x:
            return self._best
        candidate = translation.write(self.parametrization, driver_of(core).record.space.to_rows(point)[0][0])
        return candidate if candidate.satisfies_constraints(self.parametrization, no_tabu=True) else self._best


class ConfiguredEDA(base.ConfiguredOptimizer):
    """An algorithm with options, to be called like any entry of the registry: `ConfiguredEDA("ESTDA", dof=3)`."""

    def __init__(self, method: str = "TAMEDA", preset: str = "default", **options: Any) -> None:
        resolve(algorithm_named(method).OPTIONS, preset, options, 2)
        super().__init__(_EDA, {"method": method, "preset": preset, "options": options}, as_config=True)
        self._config = {"method": method, "preset": preset, **options}


for _name in ALGORITHMS:
    if _name not in base.registry:
        ConfiguredEDA(_name).set_name(_name, register=True)

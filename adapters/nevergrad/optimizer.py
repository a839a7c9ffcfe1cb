"""Nevergrad's optimizer interface."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from eda_samplers.algorithms import ALGORITHMS, algorithm_named
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.numbers import to_floats
from eda_samplers.common.options import resolve
from eda_samplers.optimizer import Optimizer

with needs_extra("nevergrad"):
    from nevergrad.optimization import base
    from nevergrad.optimization.multiobjective import HypervolumePareto
    from nevergrad.parametrization.core import MultiobjectiveReference, Parameter

from .private import has_cheap_constraints, notes_of
from .spaces import Satisfies, Translation

FAILED = 5e20  # what Nevergrad itself makes of a single loss that is NaN


class _EDA(base.Optimizer):
    # The first release's dumps lack these.
    _thresholds: list[float | None] | None = None
    _front: Mapping[int, Parameter] = MappingProxyType({})  # by id

    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: "ConfiguredEDA"
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._no_hypervolume = True  # the search needs no scalar in place of several losses
        self._arguments = config.config()
        self._parts: tuple[Translation, Optimizer] | None = None
        self._best: Parameter | None = None

    def _started(self, objectives: int | None = None) -> tuple[Translation, Optimizer]:
        """Built at first use, because users seed the parametrization after they construct the optimizer.

        And again at the first result, if that shows several objectives.
        """
        if self._parts is None or objectives not in (None, len(self._parts[1].internals.record.goals.objectives)):
            arguments, translation = dict(self._arguments), Translation(self.parametrization)
            algorithm, seed = algorithm_named(arguments.pop("method")), int(self._rng.randint(2**31))
            core = algorithm(
                translation.bounds,
                seed=seed,
                x0=translation.read(self.parametrization),
                x0_spread=translation.spreads,
                budget=int(self.budget) if self.budget else None,
                objectives=objectives,
                thresholds=self._thresholds if objectives else None,
                allowed=Satisfies(translation, self.parametrization)
                if has_cheap_constraints(self.parametrization)
                else None,
                history=False,
                **arguments,
            )
            if self._parts is not None:
                old, new = self._parts[1].internals.record, core.internals.record
                new.due = old.due
                new.expect(*old.pending.table()[1:])
            self._parts = translation, core
        return self._parts

    def _internal_ask_candidate(self) -> Parameter:
        translation, core = self._started()
        ids, rows, _ = core.internals.ask(1)
        candidate = translation.write(self.parametrization, rows[0])
        if not candidate.satisfies_constraints(self.parametrization, no_tabu=True):
            # A constraint that was registered after the first ask. Nevergrad asks again, and never tells this one.
            core.internals.record.pending.pop_ids(ids.tolist())
        notes_of(candidate)["eda_samplers"] = candidate.uid, rows
        return candidate

    def tell(self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None) -> None:
        """The search gets the loss and the violations as they are; the base class would clip and penalize them."""
        losses = to_floats(loss).ravel()
        if self.num_objectives > 1 and len(losses) == 1 and np.isnan(losses[0]):
            losses = losses.repeat(self.num_objectives)
        if len(losses) > 1 and not isinstance(candidate, MultiobjectiveReference):
            self._started(len(losses) if self.num_objectives in (0, len(losses)) else None)
        clipped = float(losses[0]) if len(losses) == 1 else np.nan_to_num(losses, nan=FAILED, posinf=FAILED)
        super().tell(candidate, clipped, constraint_violation, penalty_style)
        if isinstance(candidate, MultiobjectiveReference):
            self._thresholds = [each if np.isfinite(each) else None for each in losses.tolist()]
            if (candidate := candidate.value) is None:
                return
        translation, core = self._started(len(losses))
        record, (uid, rows) = core.internals.record, notes_of(candidate).get("eda_samplers", (None, None))
        point = record.space.to_points(rows)[0] if uid == candidate.uid else translation.read(candidate)
        allowed, before = candidate.satisfies_constraints(self.parametrization, no_tabu=True), record.best_key
        core.tell(point, losses if allowed else None, constraints=constraint_violation)
        if len(losses) > 1:
            known = {**self._front, int(record.told.ids[-1]): candidate}
            self._front = {id_: known[id_] for id_ in record.best.ids.tolist()}
        elif record.best_key < before:
            self._best = candidate

    def _internal_tell_candidate(self, candidate: Parameter, loss: float) -> None:
        """`tell` does the work."""

    def pareto_front(self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12) -> Any:
        """Without the failed and the infeasible candidates, which the base class would keep."""
        if self.num_objectives <= 1:
            return super().pareto_front(size, subset, subset_tentatives)
        if size is None or size >= len(self._front):
            return list(self._front.values())
        front = HypervolumePareto(
            upper_bounds=np.max([each.losses for each in self._front.values()], axis=0) + 1, seed=0
        )
        for candidate in self._front.values():
            front.add(candidate)
        return front.pareto_front(size, subset, subset_tentatives)

    def recommend(self) -> Parameter:
        if self._best is None:
            return super().recommend()
        translation, core = self._started()
        point = core.recommend()
        if point == core.best_x:
            return self._best
        candidate = translation.write(self.parametrization, core.internals.record.space.to_rows(point)[0][0])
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

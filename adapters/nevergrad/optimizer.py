"""Nevergrad's optimizer interface."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Unpack

import numpy as np

from eda_samplers.algorithms import ALGORITHMS, algorithm_named
from eda_samplers.common.arrays import Array
from eda_samplers.common.extras import needs_extra
from eda_samplers.common.numbers import to_floats
from eda_samplers.optimizer import Optimizer

with needs_extra("nevergrad"):
    from nevergrad.optimization import base
    from nevergrad.optimization.multiobjective import HypervolumePareto
    from nevergrad.parametrization.core import MultiobjectiveReference, Parameter

from ..options import Options, check_options
from .private import has_cheap_constraints, notes_of
from .spaces import Satisfies, Translation

FAILED = 5e20  # what Nevergrad itself makes of a single loss that is NaN
NOTE = "eda_samplers"  # the key under which a candidate carries its uid and its exact row


class _EDA(base.Optimizer):
    """A Nevergrad optimizer that hands its work to one of ours, the core.

    Attributes:
        _parts: The translation of the parametrization, and the core. They are built at first use, because users seed
            the parametrization after they construct the optimizer.
        _best: The best candidate, if there is one objective.
        _front: The candidates on the front by their ids in the core, if there are several.
    """

    # The first release's dumps lack these.
    _thresholds: list[float | None] | None = None
    _front: Mapping[int, Parameter] = MappingProxyType({})

    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: "ConfiguredEDA"
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._no_hypervolume = True  # the search needs no scalar in place of several losses
        self._arguments = config.config()
        self._parts: tuple[Translation, Optimizer] | None = None
        self._best: Parameter | None = None

    def _started(self) -> tuple[Translation, Optimizer]:
        if self._parts is None:
            self._parts = self._build(objectives=None)
        return self._parts

    def _expect_objectives(self, count: int) -> None:
        """Make sure that the core has this number of objectives, which only the first result shows."""
        if self._parts is None:
            self._parts = self._build(count)
            return
        old = self._parts[1].internals.record
        if len(old.goals.objectives) != count:
            self._parts = self._build(count)
            new = self._parts[1].internals.record
            pending = old.pending.table()
            new.due = old.due
            new.expect(pending.rows, pending.origins)

    def _build(self, objectives: int | None) -> tuple[Translation, Optimizer]:
        arguments = dict(self._arguments)
        algorithm = algorithm_named(arguments.pop("method"))
        translation = Translation(self.parametrization)
        allowed = None
        if has_cheap_constraints(self.parametrization):
            allowed = Satisfies(translation, self.parametrization)
        core = algorithm(
            translation.bounds,
            seed=int(self._rng.randint(2**31)),
            x0=translation.read(self.parametrization),
            x0_spread=translation.spreads,
            budget=int(self.budget) if self.budget else None,
            objectives=objectives,
            thresholds=self._thresholds if objectives else None,
            allowed=allowed,
            history=False,
            **arguments,
        )
        return translation, core

    def _is_allowed(self, candidate: Parameter) -> bool:
        return candidate.satisfies_constraints(self.parametrization, no_tabu=True)

    def _internal_ask_candidate(self) -> Parameter:
        translation, core = self._started()
        asked = core.internals.ask(1)
        candidate = translation.write(self.parametrization, asked.rows[0])
        if not self._is_allowed(candidate):
            # A constraint was registered after the first ask. Nevergrad asks again, and never tells this one.
            core.internals.record.pending.pop_ids(asked.ids.tolist())
        notes_of(candidate)[NOTE] = (candidate.uid, asked.rows)
        return candidate

    def tell(self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None) -> None:
        """Give the core the loss and the violations as they are. The base class clips and penalizes its own copy."""
        losses = to_floats(loss).ravel()
        if self.num_objectives > 1 and len(losses) == 1 and np.isnan(losses[0]):
            losses = losses.repeat(self.num_objectives)
        is_reference = isinstance(candidate, MultiobjectiveReference)
        is_right_count = self.num_objectives in (0, len(losses))  # otherwise the base class raises
        if len(losses) > 1 and is_right_count and not is_reference:
            self._expect_objectives(len(losses))
        clipped = float(losses[0]) if len(losses) == 1 else np.nan_to_num(losses, nan=FAILED, posinf=FAILED)
        super().tell(candidate, clipped, constraint_violation, penalty_style)
        if is_reference:
            self._thresholds = [each if np.isfinite(each) else None for each in losses.tolist()]
            candidate = candidate.value  # a reference may come with the candidate that it was measured at
        if candidate is not None:
            self._tell_core(candidate, losses, constraint_violation)

    def _tell_core(self, candidate: Parameter, losses: Array, constraints: Any) -> None:
        self._expect_objectives(len(losses))
        _, core = self._started()
        record = core.internals.record
        best_before = record.best_key
        core.tell(self._point_of(candidate), losses if self._is_allowed(candidate) else None, constraints=constraints)
        if len(losses) > 1:
            known = {**self._front, int(record.told.ids[-1]): candidate}
            self._front = {id_: known[id_] for id_ in record.best.ids.tolist()}
        elif record.best_key < best_before:
            self._best = candidate

    def _point_of(self, candidate: Parameter) -> Any:
        """Return the exact point that a candidate was asked for as, or else the point that its value gives."""
        translation, core = self._started()
        uid, rows = notes_of(candidate).get(NOTE, (None, None))
        if uid != candidate.uid:  # a copy of an asked candidate has its note, but may have another value
            return translation.read(candidate)
        return core.internals.record.space.to_points(rows)[0]

    def _internal_tell_candidate(self, candidate: Parameter, loss: float) -> None:
        """Do nothing, since `tell` does the work."""

    def pareto_front(self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12) -> Any:
        """Return the front without the failed and the infeasible candidates, which the base class would keep."""
        if self.num_objectives <= 1:
            return super().pareto_front(size, subset, subset_tentatives)
        candidates = list(self._front.values())
        if size is None or size >= len(candidates):
            return candidates
        worst = np.max([candidate.losses for candidate in candidates], axis=0)
        front = HypervolumePareto(upper_bounds=worst + 1, seed=0)
        for candidate in candidates:
            front.add(candidate)
        return front.pareto_front(size, subset, subset_tentatives)

    def recommend(self) -> Parameter:
        """Return the best candidate or, under noise, the one that the model expects to be best."""
        if self._best is None:
            return super().recommend()
        translation, core = self._started()
        point = core.recommend()
        if point == core.best_x:
            return self._best
        rows, _ = core.internals.record.space.to_rows(point)
        candidate = translation.write(self.parametrization, rows[0])
        return candidate if self._is_allowed(candidate) else self._best


class ConfiguredEDA(base.ConfiguredOptimizer):
    """An algorithm with options, such as `ConfiguredEDA("ESTDA", dof=3)`. Call it like any entry of the registry.

    Args:
        method: The algorithm's name.
        preset: "default", or "paper" for the published algorithm and settings.
        **options: The algorithm's own options.

    Raises:
        ValueError: If the algorithm is unknown, or an option has a value that cannot be used.
        TypeError: If an option is unknown.
    """

    def __init__(self, method: str = "TAMEDA", preset: str = "default", **options: Unpack[Options]) -> None:
        check_options(algorithm_named(method), preset, options)
        super().__init__(_EDA, {"method": method, "preset": preset, "options": options}, as_config=True)
        self._config = {"method": method, "preset": preset, **options}


for _name in ALGORITHMS:
    if _name not in base.registry:
        ConfiguredEDA(_name).set_name(_name, register=True)

"""One optimizer over all of a study's parameters, told every trial."""

import contextlib
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from eda_samplers.common.arrays import Array
from eda_samplers.common.options import resolve
from eda_samplers.optimizer import Optimizer
from eda_samplers.record.goals import Goals, Limit, read_objectives
from eda_samplers.record.origin import ORIGIN, Kind, Origin
from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.record import Record
from eda_samplers.record.results import Asked
from eda_samplers.record.settings import Settings as RunSettings
from eda_samplers.record.settings import read_spread
from eda_samplers.space import Space
from eda_samplers.space.box import Box
from eda_samplers.space.conditions import Condition, parents_first
from eda_samplers.space.rules import Rule

from . import private
from .attribute import read_origin, read_seed
from .conditions import learn_conditions
from .curves import Curves
from .private import id_of
from .spaces import to_external, to_parameter, to_row, to_rules

REPLAYED = 256  # the most trials of other workers whose asks are repeated, one by one
RESUMED = 32  # likewise, for a search that is built anew
REFRESH = 1.5  # the pruned trials are estimated anew when the complete ones have grown by this factor


def completion(trial: FrozenTrial) -> datetime:
    return trial.datetime_complete or datetime.min


@dataclass
class Settings:
    algorithm: type[Optimizer]
    arguments: dict[str, Any]  # the budget, the preset and the algorithm's options
    seed: int | None
    x0: dict[str, Any]
    declared: dict[str, BaseDistribution]
    # The first release's pickles lack these, so each needs a default.
    x0_spread: Any = None
    thresholds: Any = None
    rules: Sequence[Rule] = ()
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None


@dataclass
class Facts:
    """What is known of a study."""

    settings: Settings
    seed: int
    directions: list[str]
    finished: list[FrozenTrial]
    unfinished: list[FrozenTrial]
    constraint_names: list[str]
    moved_at: int = 0  # the first of `finished` since a range last moved

    def generator(self, trial: FrozenTrial, purpose: str) -> np.random.Generator:
        seed = read_seed(trial.system_attrs)
        return np.random.default_rng(
            [self.seed if seed is None else seed, trial.number, zlib.crc32(purpose.encode(errors="replace"))]
        )


class Model:
    def __init__(
        self, facts: Facts, distributions: dict[str, BaseDistribution], common: set[str], trial: FrozenTrial
    ) -> None:
        self.facts, self.distributions, self.common = facts, dict(sorted(distributions.items())), common
        self.constraint_names, settings = facts.constraint_names, facts.settings
        parameters = {name: to_parameter(distribution) for name, distribution in self.distributions.items()}
        self.box = Box(parameters)
        self.is_common = np.isin(self.box.names, list(common))
        self.in_rules = np.isin(self.box.names, [name for rule in settings.rules for name in rule.names])
        self.seen = np.empty((0, self.box.width))  # the rows that the conditions are learned from
        conditions = self._learn_conditions(facts.finished)
        space = Space(parameters, to_rules(settings.rules, self.distributions), inferred=conditions)
        run_settings = self._run_settings(space)
        objectives = read_objectives(facts.directions, False, settings.thresholds, run_settings.preset)
        limits = tuple(Limit(f"constraint {name}", None, 0.0) for name in self.constraint_names)
        self.record = Record(run_settings, space, Goals(objectives, limits), facts.generator(trial, "model"))
        self.curves = self._curves()
        self.first_complete = 0 if self.curves is None else self.curves.completed
        self.told = self._last_step()
        if told := self._results(0, self.told):
            self.record.add(*told)
        self.driver = settings.algorithm.from_record(self.record).internals
        self.pending: dict[int, Asked] = {}  # by trial id
        self.guessed: set[int] = set()  # the trials whose pending point only stands in for one not yet stored
        self.asked: set[int] = set()  # the unfinished trials whose ask the search has been through
        self._replay()

    def _origin(self, trial: FrozenTrial) -> Origin:
        return read_origin(trial.system_attrs, self.facts.settings.algorithm.__name__)

    def _last_step(self) -> int:
        """The place of a late trial with which a local search began a round, and from which it can be replayed."""
        finished = self.facts.finished
        places = range(len(finished) - 1, max(len(finished) - RESUMED, self.facts.moved_at, 1) - 1, -1)
        return next((place for place in places if self._origin(finished[place]).kind == Kind.STEP), len(finished))

    def _replay(self) -> None:
        """Go through the new trials' asks and results in the order of their times, as one worker would have."""
        finished = self.facts.finished
        first = max(len(finished) - REPLAYED if self.driver.kind.USES_MODEL else len(finished), self.told)
        self._tell(self.told, first)
        waiting = sorted(finished[first:], key=lambda trial: trial.datetime_start or datetime.min, reverse=True)
        for place, trial in enumerate(finished[first:], first):
            while waiting and (waiting[-1].datetime_start or datetime.min) <= completion(trial):
                self._expect(waiting.pop())
            self._tell(place, place + 1)
        self.told = len(finished)

    def _tell(self, first: int, last: int) -> None:
        for trial in self.facts.finished[first:last]:
            self._release(id_of(trial))
            self.asked.discard(id_of(trial))
        if told := self._results(first, last):
            self.driver.tell(*told)

    def _expect(self, trial: FrozenTrial) -> None:
        """Make another worker's point pending, once it is stored."""
        if self.knows_point_of(id_of(trial)) or (row := self._row(trial.params)) is None:
            return
        self._release(id_of(trial))
        origin = self._origin(trial)
        if id_of(trial) not in self.asked:
            self._seed_for(trial)
            self.driver.skip(origin.kind)
        self.pending[id_of(trial)] = self.record.expect(self._settled(row[None]), np.array([origin], ORIGIN))

    def _seed_for(self, trial: FrozenTrial) -> None:
        self.asked.add(id_of(trial))
        self.record.rng.bit_generator.state = self.facts.generator(trial, "ask").bit_generator.state

    def _run_settings(self, space: Space) -> RunSettings:
        settings, options = self.facts.settings, dict(self.facts.settings.arguments)
        budget, preset, start = options.pop("budget"), options.pop("preset"), self._row(settings.x0)
        resolve(settings.algorithm.OPTIONS, preset, options, max(space.dimension, 1))
        spread = settings.x0_spread
        if hasattr(spread, "items"):
            spread = {name: value for name, value in spread.items() if name in space.names}
        return RunSettings(
            settings.algorithm.__name__,
            preset,
            options,
            budget,
            history=True,
            start=None if start is None else space.canonical(space.nearest(self._settled(start[None]))),
            spread=None if start is None else read_spread(spread, space, True),
        )

    def _row(self, values: dict[str, Any]) -> Array | None:
        """With NaN for an unused parameter; None if it lacks one that every trial has."""
        row = to_row(self.distributions, values)
        return None if np.isnan(row[self.is_common]).any() or np.isnan(row).all() else row

    def _learn_conditions(self, trials: list[FrozenTrial]) -> list[Condition]:
        if self.is_common.all():
            return []
        rows = [self._row(trial.params) for trial in trials if trial.state != TrialState.FAIL]
        self.seen = np.vstack([self.seen, *(row for row in rows if row is not None)])
        return learn_conditions(self.seen, self.box, self.in_rules)

    def _curves(self) -> Curves | None:
        facts = self.facts
        if len(facts.directions) > 1 or all(trial.state != TrialState.PRUNED for trial in facts.finished):
            return None
        return Curves(facts.finished, 1.0 if facts.directions == ["minimize"] else -1.0)

    def catch_up(self) -> bool:
        """Tell the trials that have finished. False if they change what the earlier ones meant."""
        new = self.facts.finished[self.told :]
        if self.constraint_names != self.facts.constraint_names:
            return False
        if self.curves is not None or any(trial.state == TrialState.PRUNED for trial in new):
            is_first, before = self.curves is None, self.curves
            if is_first or any(
                trial.state == TrialState.COMPLETE or (before and (trial.last_step or 0) > before.steps[-1])
                for trial in new
            ):
                self.curves = curves = self._curves()
                self.first_complete = curves.completed if is_first and curves else self.first_complete
                has_moved = before and curves and (before.steps, before.gains) != (curves.steps, curves.gains)
                if has_moved and curves and curves.completed >= REFRESH * self.first_complete:
                    return False
        known, learned = self.record.space.conditions, parents_first(self._learn_conditions(new), self.box.names)
        if _outline(known) != _outline(learned):
            return False
        known[:] = learned
        self._replay()
        return True

    def _results(self, first: int, last: int) -> tuple[Asked, Outcomes] | None:
        facts, trials, rows, origins = self.facts, [], [], []
        for place, trial in enumerate(facts.finished[first:last], first):
            if (row := self._row(trial.params)) is not None:
                trials.append(trial)
                rows.append(row)
                is_ours = place >= facts.moved_at  # the runs before that belong to other ranges
                origins.append(read_origin(trial.system_attrs if is_ours else {}, facts.settings.algorithm.__name__))
        if not trials:
            return None
        points = Asked(np.full(len(rows), -1), self._settled(np.array(rows)), np.array(origins, ORIGIN))
        lines = [[*self._values(trial), *self._constraints(trial)] for trial in trials]
        is_told = np.array([[cell is not None for cell in line] for line in lines])
        return points, Outcomes.of(self.record.goals.outcomes, np.array(lines, float), is_told=is_told)

    def _constraints(self, trial: FrozenTrial) -> list[float | None]:
        """Return a trial's constraints. One that was pruned before it set a constraint has None for it."""
        given = private.constraints_of(trial)
        missing = None if trial.state == TrialState.PRUNED else 0.0
        return [given.get(name, missing) for name in self.constraint_names]

    def _settled(self, rows: Array) -> Array:
        """Optuna's grid differs from ours by rounding. A value from another range stays as it is."""
        rows = np.where(np.isnan(rows), self.box.resting, rows)
        nearest = self.box.nearest(rows)
        return np.where(np.abs(nearest - rows) <= 1e-9 * self.box.step, nearest, rows)

    def _values(self, trial: FrozenTrial) -> list[float]:
        if trial.state == TrialState.COMPLETE:
            return trial.values
        if trial.state == TrialState.PRUNED and self.curves is not None:
            return [self.curves.estimate(trial)]
        return [math.nan] * len(self.facts.directions)

    def sample(self, trial: FrozenTrial, fixed: dict[str, Any]) -> tuple[dict[str, Any], Origin]:
        self._expect_others(trial)
        held = to_row(self.distributions, fixed)[None]
        if id_of(trial) not in self.guessed or not np.isnan(held).all():
            self._release(id_of(trial))
            self.pending[id_of(trial)] = self._ask(trial, held)
        self.guessed.discard(id_of(trial))
        _, rows, origins = self.pending[id_of(trial)]
        entries = zip(self.distributions.items(), rows[0].tolist(), strict=True)
        values = {name: to_external(distribution, value) for (name, distribution), value in entries}
        return values, Origin(*origins.item())

    def knows_point_of(self, id_: int) -> bool:
        return id_ in self.pending and id_ not in self.guessed

    def concede(self, trial: FrozenTrial, rival: FrozenTrial) -> None:
        """Leave the point just sampled to another worker's trial."""
        self._release(id_of(rival))
        self.pending[id_of(rival)] = self.pending.pop(id_of(trial))
        self.guessed.add(id_of(rival))

    def _expect_others(self, trial: FrozenTrial) -> None:
        """Earlier trials that are still being sampled get the first picks, as if all were one batch."""
        others = [each for each in self.facts.unfinished if id_of(each) != id_of(trial)]
        for other in others:
            self._expect(other)
        for other in others:
            if id_of(other) < id_of(trial) and other.state == TrialState.RUNNING and id_of(other) not in self.pending:
                self.pending[id_of(other)] = self._ask(other, to_row(self.distributions, other.params)[None])
                self.guessed.add(id_of(other))

    def _ask(self, trial: FrozenTrial, held: Array) -> Asked:
        self._seed_for(trial)
        if not np.isnan(held).all():
            with contextlib.suppress(ValueError):  # the user's own values break a rule
                return self.driver.ask(1, self.box.nearest(held))
        return self.driver.ask(1)

    def _release(self, id_: int) -> None:
        self.guessed.discard(id_)
        if id_ in self.pending:
            self.record.pending.pop_ids(self.pending.pop(id_).ids.tolist())


def _outline(conditions: list[Condition]) -> set[Any]:
    """A threshold can move without a new model; anything else changes which points are equal."""
    return {(each.column, each.parent, each.values) for each in conditions}

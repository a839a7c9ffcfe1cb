"""One optimizer over all of a study's parameters, told every trial."""

import contextlib
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from eda_samplers.common.arrays import Array
from eda_samplers.record.origin import ORIGIN, Kind, Origin
from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.record import Record
from eda_samplers.record.results import Asked
from eda_samplers.record.settings import Settings as RunSettings
from eda_samplers.record.settings import read_spread
from eda_samplers.space import Space
from eda_samplers.space.box import Box
from eda_samplers.space.conditions import Condition, parents_first

from .attribute import read_origin
from .conditions import learn_conditions
from .outcomes import OutcomeReader
from .plans import Plan
from .private import id_of
from .related import translated_studies
from .settings import Settings as Settings  # released pickles name it here
from .spaces import Translation
from .trials import Trials, end_time, start_time

REPLAYED = 256  # the most trials of other workers whose asks are repeated, one by one
RESUMED = 32  # the same, for a search that is built anew
GRID_TOLERANCE = 1e-9  # the share of a step by which Optuna's grid may differ from ours
NO_ID = -1  # the record then gives the result one


class Model:
    """A search that has been through the study's trials as if it had proposed them all.

    Args:
        settings: The sampler's arguments.
        trials: The study's trials. The model follows them at each `catch_up`.
        distributions: The parameters to search.
        common: Those of them that every trial has.
        trial: The trial that the model is first needed for.

    Attributes:
        told: How many of the finished trials the search has been told.
        pending: The point of each unfinished trial, by the trial's id.
        guessed: The ids of the trials whose pending point only stands in for one that is not yet stored.
        asked: The ids of the unfinished trials whose ask the search has been through.
    """

    def __init__(
        self,
        settings: Settings,
        trials: Trials,
        distributions: dict[str, BaseDistribution],
        common: set[str],
        trial: FrozenTrial,
    ) -> None:
        self.settings = settings
        self.trials = trials
        self.common = common
        self.translation = Translation(
            dict(sorted(distributions.items())), settings, absent=self._absent(distributions)
        )
        self.box = Box(self.translation.parameters)
        self.is_common = np.array([name in common for name in self.box.names])
        self.seen = np.empty((0, self.box.width))  # the rows that the conditions are learned from
        space = self.translation.space(inferred=self._learn_conditions(trials.finished))
        self.outcomes = OutcomeReader(trials, settings)
        self.record = Record(self._run_settings(space), space, self.outcomes.goals, trials.generator(trial, "model"))
        self.record.related = translated_studies(settings, self.translation, self.record)
        self.told = self._replay_start()
        results = self._results(0, self.told)
        if results is not None:
            self.record.add(*results)
        self.driver = settings.algorithm.from_record(self.record).internals
        self.pending: dict[int, Asked] = {}
        self.guessed: set[int] = set()
        self.asked: set[int] = set()
        self._replay()

    def _absent(self, distributions: dict[str, BaseDistribution]) -> set[str]:
        """Return the parameters in rules that no trial has had, although one is complete."""
        if not any(trial.state == TrialState.COMPLETE for trial in self.trials.finished):
            return set()
        return self.settings.names_in_rules - distributions.keys()

    def _run_settings(self, space: Space) -> RunSettings:
        options = dict(self.settings.arguments)
        budget = options.pop("budget")
        preset = options.pop("preset")
        start = None
        spread = None
        row = self._row(self.settings.x0)
        if row is not None:
            start = space.canonical(space.nearest(self._settled(row[None])))
            given = self.settings.x0_spread
            if hasattr(given, "items"):
                given = {name: value for name, value in given.items() if name in space.names}
            spread = read_spread(given, space, has_start=True)
        algorithm = self.settings.algorithm.__name__
        return RunSettings(algorithm, preset, options, budget, history=True, start=start, spread=spread)

    def _row(self, values: dict[str, Any]) -> Array | None:
        """Return a row with NaN for each unused parameter, or None if it lacks one that every trial has."""
        row = self.translation.to_row(values)
        is_missing = np.isnan(row)
        if is_missing[self.is_common].any() or is_missing.all():
            return None
        return row

    def _settled(self, rows: Array) -> Array:
        """Fill in the unused parameters, and undo rounding. A value from another range stays as it is."""
        rows = np.where(np.isnan(rows), self.box.resting, rows)
        nearest = self.box.nearest(rows)
        return np.where(np.abs(nearest - rows) <= GRID_TOLERANCE * self.box.step, nearest, rows)

    def _origin(self, trial: FrozenTrial) -> Origin:
        return read_origin(trial.system_attrs, self.settings.algorithm.__name__)

    def _learn_conditions(self, new: list[FrozenTrial]) -> list[Condition]:
        """Return the conditions that were not declared, as all trials show them now that these have finished too."""
        if self.is_common.all():
            return []
        rows = [self._row(trial.params) for trial in new if trial.state != TrialState.FAIL]
        self.seen = np.vstack([self.seen, *(row for row in rows if row is not None)])
        in_rules = np.isin(self.box.names, list(self.settings.names_in_rules))
        learned = learn_conditions(self.seen, self.box, in_rules)
        return [each for each in learned if not self.box.is_conditional[each.column]]

    def catch_up(self) -> bool:
        """Tell the trials that have finished. Return False if they change what the earlier ones meant."""
        new = self.trials.finished[self.told :]
        if not self.outcomes.follow(new):
            return False
        conditions = parents_first([*self.box.conditions, *self._learn_conditions(new)], self.box.names)
        if _outline(conditions) != _outline(self.record.space.conditions):
            return False
        self._move_thresholds(conditions)
        self._replay()
        return True

    def _move_thresholds(self, conditions: list[Condition]) -> None:
        """Give the space conditions that differ from its own only in their thresholds, without a new search.

        A threshold moves only within a gap between the trials, so each earlier point keeps its parameters. What the
        space has derived, such as its branches and a list of its points, only guides the search: every proposal is
        made canonical under the present conditions. The study's model is computed anew.
        """
        self.record.space.conditions[:] = conditions
        self.driver.model.forget()

    def _replay_start(self) -> int:
        """Return the place of a late trial with which a local search began a round, or else the end."""
        finished = self.trials.finished
        earliest = max(len(finished) - RESUMED, self.trials.moved_at, 1)
        for place in reversed(range(earliest, len(finished))):
            if self._origin(finished[place]).kind == Kind.STEP:
                return place
        return len(finished)

    def _replay(self) -> None:
        """Go through the new trials' asks and results in the order of their times, as one worker would have."""
        finished = self.trials.finished
        replayed = REPLAYED if self.driver.kind.USES_MODEL else 0
        first = max(len(finished) - replayed, self.told)
        self._tell(self.told, first)
        waiting = sorted(finished[first:], key=start_time, reverse=True)
        for place in range(first, len(finished)):
            while waiting and start_time(waiting[-1]) <= end_time(finished[place]):
                self._expect(waiting.pop())
            self._tell(place, place + 1)
        self.told = len(finished)

    def _tell(self, first: int, last: int) -> None:
        for trial in self.trials.finished[first:last]:
            self._release(trial)
            self.asked.discard(id_of(trial))
        results = self._results(first, last)
        if results is not None:
            self.driver.tell(*results)

    def _results(self, first: int, last: int) -> tuple[Asked, Outcomes] | None:
        """Return the points and the outcomes of the finished trials at these places, or None if none has a point."""
        trials = []
        rows = []
        origins = []
        for place, trial in enumerate(self.trials.finished[first:last], first):
            row = self._row(trial.params)
            if row is None:
                continue
            trials.append(trial)
            rows.append(row)
            # The runs from before a range moved belong to another space.
            origins.append(self._origin(trial) if place >= self.trials.moved_at else Origin())
        if not trials:
            return None
        points = Asked(np.full(len(rows), NO_ID), self._settled(np.array(rows)), np.array(origins, ORIGIN))
        return points, self.outcomes.read(trials)

    def _expect(self, trial: FrozenTrial) -> None:
        """Make another worker's point pending, once it is stored."""
        if self.knows_point_of(trial):
            return
        row = self._row(trial.params)
        if row is None:
            return
        self._release(trial)
        origin = self._origin(trial)
        if id_of(trial) not in self.asked:
            self._begin_ask(trial)
            if not origin.restricted:
                self.driver.skip(origin.kind)
        self.pending[id_of(trial)] = self.record.expect(self._settled(row[None]), np.array([origin], ORIGIN))

    def _begin_ask(self, trial: FrozenTrial) -> None:
        """Give the search the random numbers that every worker uses for this trial."""
        self.asked.add(id_of(trial))
        self.record.rng.bit_generator.state = self.trials.generator(trial, "ask").bit_generator.state

    def sample(self, trial: FrozenTrial, fixed: dict[str, Any]) -> tuple[Plan, Origin]:
        """Plan a trial that is to have the `fixed` values, and return the plan with its origin."""
        self._expect_others(trial)
        held = self.translation.to_row(fixed)
        can_use_guess = id_of(trial) in self.guessed and np.isnan(held).all()
        if not can_use_guess:
            self._release(trial)
            self.pending[id_of(trial)] = self._ask(trial, held)
        self.guessed.discard(id_of(trial))
        asked = self.pending[id_of(trial)]
        is_active = self.record.space.active(asked.rows)[0]
        unused = frozenset(self.box.names[column] for column in np.flatnonzero(~is_active))
        return Plan(self.translation.to_values(asked.rows[0]), unused), Origin(*asked.origins.item())

    def knows_point_of(self, trial: FrozenTrial) -> bool:
        return id_of(trial) in self.pending and id_of(trial) not in self.guessed

    def concede(self, trial: FrozenTrial, rival: FrozenTrial) -> None:
        """Leave the point just sampled to another worker's trial."""
        self._release(rival)
        self.pending[id_of(rival)] = self.pending.pop(id_of(trial))
        self.guessed.add(id_of(rival))

    def _expect_others(self, trial: FrozenTrial) -> None:
        """Make the other unfinished trials pending. Earlier ones that lack a point pick first, as in one batch."""
        others = [each for each in self.trials.unfinished if id_of(each) != id_of(trial)]
        for other in others:
            self._expect(other)
        for other in others:
            is_being_sampled = other.state == TrialState.RUNNING and id_of(other) not in self.pending
            if is_being_sampled and id_of(other) < id_of(trial):
                self.pending[id_of(other)] = self._ask(other, self.translation.to_row(other.params))
                self.guessed.add(id_of(other))

    def _ask(self, trial: FrozenTrial, held: Array) -> Asked:
        self._begin_ask(trial)
        is_free = np.isnan(held)
        if not is_free.all():
            with contextlib.suppress(ValueError):  # the user's own values break a rule
                return self.driver.ask(1, np.where(is_free, np.nan, self.box.nearest(held[None])))
        return self.driver.ask(1)

    def _release(self, trial: FrozenTrial) -> None:
        self.guessed.discard(id_of(trial))
        asked = self.pending.pop(id_of(trial), None)
        if asked is not None:
            self.record.pending.pop_ids(asked.ids.tolist())


def _outline(conditions: list[Condition]) -> set[Any]:
    """Return the conditions without their thresholds, which can move without changing which points are equal."""
    return {(each.column, each.parent, each.values) for each in conditions}

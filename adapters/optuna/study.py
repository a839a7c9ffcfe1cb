"""What the sampler keeps of one study. All of it can be rebuilt from the study's storage."""

import bisect
import secrets
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from eda_samplers.space import Space
from eda_samplers.space.box import Box
from eda_samplers.space.rule_table import RuleTable
from eda_samplers.space.rules import Linear

from . import private
from .attribute import ATTRIBUTE, read_claim, to_attribute
from .model import Facts, Model, Settings, completion
from .private import id_of
from .spaces import RevealedSpace, to_distribution, to_external, to_parameter, to_row, to_rules

MOST_CLAIMS = 8  # a space that is nearly used up may have no other point to offer


class StudyCache:
    def __init__(self, settings: Settings, study: Study) -> None:
        seed = secrets.randbits(64) if settings.seed is None else settings.seed
        self.facts = Facts(settings, seed, [direction.name.lower() for direction in study.directions], [], [], [])
        self.settings, self.space = settings, RevealedSpace(settings.declared)
        self.model: Model | None = None
        self.plans: dict[int, dict[str, Any]] = {}  # by trial: the values proposed
        self.read, self.last_id = 0, -1  # the number of trials read, and the latest of them
        self.read_for: tuple[int, Any] | None = None

    def refresh(self, study: Study, trial: FrozenTrial) -> bool:
        """Read what has changed, once a trial. False if trials were deleted, or the study was made anew."""
        if self.read_for == (id_of(trial), trial.datetime_start):
            return True
        facts, trials = self.facts, private.all_trials(study)
        last = facts.finished[-1] if facts.finished else None
        if bisect.bisect_right(trials, self.last_id, key=id_of) != self.read:
            return False
        if last and [each.datetime_complete for each in _current(trials, [last])] != [last.datetime_complete]:
            return False
        changing = self._changing(trials)
        facts.unfinished = [other for other in changing if not other.state.is_finished()]
        self.read, self.read_for = len(trials), (id_of(trial), trial.datetime_start)
        self.last_id = id_of(trials[-1]) if trials else -1
        for done in sorted((other for other in changing if other.state.is_finished()), key=completion):
            if done.state != TrialState.FAIL and done.distributions and self.space.add(done.distributions):
                facts.moved_at = len(facts.finished) + 1
            facts.finished.append(done)
            self.plans.pop(id_of(done), None)
            if unseen := private.constraints_of(done).keys() - facts.constraint_names:
                facts.constraint_names = sorted({*facts.constraint_names, *unseen})
        if self.space.common is None:  # so that a first batch is spread out too
            self.space.glimpse([other.distributions for other in changing])
        return True

    def sample_together(self, study: Study, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> dict[str, Any]:
        """Plans the whole trial, and returns the values of `space`."""
        if not space:
            return {}
        distributions, model = self.space.distributions | space, self.model
        common = set(space) if self.space.common is None else set(self.space.common)
        if model is None or (model.distributions, model.common) != (distributions, common) or not model.catch_up():
            self.model = model = Model(self.facts, distributions, common, trial)
        start = {name: value for name, value in self._start(trial).items() if name in distributions}
        fixed = start | _decided(study, trial)
        values = model.sample(trial, fixed)[0] | start if start else self._claimed(study, trial, model, fixed)
        self.plans[id_of(trial)] = values
        return {name: values[name] for name in space}

    def _claimed(self, study: Study, trial: FrozenTrial, model: Model, fixed: dict[str, Any]) -> dict[str, Any]:
        """Each worker writes its claim before it reads the others', so of two that clash at least one sees it."""
        for _ in range(MOST_CLAIMS):
            values, origin = model.sample(trial, fixed)
            note = to_attribute(origin, self.settings.algorithm.__name__, values, self.facts.seed)
            private.set_attribute(study, trial, ATTRIBUTE, note)
            rivals = [
                other
                for other in self._changing(private.all_trials(study))
                if not model.knows_point_of(id_of(other)) and read_claim(other.system_attrs) == note["claim"]
            ]
            if not rivals:
                break
            model.concede(trial, rivals[0])
        return values

    def _changing(self, trials: list[FrozenTrial]) -> list[FrozenTrial]:
        """Those that had not finished at the last refresh."""
        return _current(trials, self.facts.unfinished) + trials[bisect.bisect_right(trials, self.last_id, key=id_of) :]

    def sample_one(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """From the trial's plan; at random if there is none, or its value does not fit."""
        if id_of(trial) not in self.plans and name in self.space.distributions:
            self.sample_together(study, trial, self.space.of([name]))
        start, plan = self._start(trial), self.plans.get(id_of(trial), {})
        if name in start and not private.contains(distribution, start[name]):
            raise ValueError(f"x0: {name} must be in {distribution}, got {start[name]!r}")
        for values in (start, plan):
            if name in values and private.contains(distribution, values[name]):
                value = distribution.to_external_repr(distribution.to_internal_repr(values[name]))
                if values is start or self._obeys(trial, name, distribution, value):
                    return value
        if any(name in rule.names for rule in self.settings.rules):
            self.plans[id_of(trial)] = {}  # the rest of the plan no longer fits this value
            return self._within_rules(trial, name, distribution, _decided(study, trial))
        space = Space({name: to_parameter(distribution)})
        return to_external(
            distribution, space.from_unit(space.sample(1, self.facts.generator(trial, f"/{name}"))).item()
        )

    def _obeys(self, trial: FrozenTrial, name: str, distribution: BaseDistribution, value: Any) -> bool:
        """The plan may have taken this parameter for unused, and so left it out of the rules."""
        rules = [rule for rule in self.settings.rules if name in rule.names]
        if not rules or self.model is None:
            return True
        space, plan = self.model.record.space, self.plans[id_of(trial)]
        if (
            name not in space.names
            or space.active(to_row(self.model.distributions, plan)[None])[0, space.names.index(name)]
        ):
            return True
        distributions = trial.distributions | {name: distribution}
        box = Box({key: to_parameter(each) for key, each in distributions.items()})
        row = to_row(distributions, trial.params | {name: value})[None]
        return not RuleTable(box, to_rules(rules, distributions)).broken(row).any()

    def _within_rules(
        self, trial: FrozenTrial, name: str, distribution: BaseDistribution, decided: dict[str, Any]
    ) -> Any:
        """Given the trial's other values. A parameter that no trial has shown yet is guessed to have the same range."""
        decided = {key: each for key, each in decided.items() if key != name}
        pinned = {
            key: to_distribution(key, (each, each)) for key, each in decided.items() if type(each) in (int, float)
        }
        known = pinned | self.space.distributions | trial.distributions | {name: distribution}
        rules = [rule for rule in self.settings.rules if name in rule.names]
        guessed = {other: distribution for rule in rules if isinstance(rule, Linear) for other in rule.coefficients}
        for distributions in (guessed | known, known):
            parameters = {key: to_parameter(each) for key, each in distributions.items()}
            try:
                space = Space(parameters, to_rules(self.settings.rules, distributions))
                with space.holding(space.nearest(to_row(distributions, decided)[None])):
                    row = space.from_unit(space.sample(1, self.facts.generator(trial, f"/{name}")))
            except ValueError as error:
                problem = error
            else:
                return to_external(distribution, float(np.ravel(row)[space.names.index(name)]))
        advice = "declare the ranges with search_space=, so that the sampler can plan a whole trial"
        raise ValueError(f"no value of {name} goes with {trial.params}; {advice} ({problem})")

    def _start(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.settings.x0 if trial.number == 0 else {}


def _decided(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """The values that a trial has or will get, whatever the sampler proposes."""
    return private.pinned_values(study) | trial.system_attrs.get("fixed_params", {}) | trial.params


def _current(trials: list[FrozenTrial], earlier: list[FrozenTrial]) -> list[FrozenTrial]:
    """The present state of those earlier trials that still exist."""
    places = [bisect.bisect_left(trials, id_of(each), key=id_of) for each in earlier]
    pairs = zip(places, earlier, strict=True)
    return [trials[place] for place, each in pairs if place < len(trials) and id_of(trials[place]) == id_of(each)]

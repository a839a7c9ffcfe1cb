"""What the sampler keeps of one study. All of it can be rebuilt from the study's storage."""

from dataclasses import replace
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from eda_samplers.space.box import Box
from eda_samplers.space.rule_table import RuleTable
from eda_samplers.space.rules import Linear

from . import private
from .attribute import ATTRIBUTE, read_claim, to_attribute
from .model import Model
from .private import id_of
from .settings import Settings as Settings  # the first release's pickles name it here
from .spaces import Translation, to_distribution
from .trials import Trials

MOST_CLAIMS = 8  # a space that is nearly used up may have no other point to offer


class StudyCache:
    """Plans each trial of a study as a whole, and hands out its values as the objective asks for them.

    Attributes:
        plans: The values proposed for each unfinished trial, by its id.
    """

    def __init__(self, settings: Settings, study: Study) -> None:
        self.settings = settings
        self.trials = Trials(settings, study)
        self.space = self.trials.space
        self.model: Model | None = None
        self.plans: dict[int, dict[str, Any]] = {}

    def refresh(self, study: Study, trial: FrozenTrial) -> bool:
        """Read what has changed. Return False if this cache is of no more use."""
        count = len(self.trials.finished)
        is_valid = self.trials.refresh(study, trial)
        for finished in self.trials.finished[count:]:
            self.plans.pop(id_of(finished), None)
        return is_valid

    def sample_together(self, study: Study, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> dict[str, Any]:
        """Plan the whole trial, and return the values of `space`."""
        if not space:
            return {}
        model = self._current_model(trial, space)
        start = {name: value for name, value in self._start(trial).items() if name in model.translation.distributions}
        fixed = start | _decided(study, trial)
        if start:
            values = model.sample(trial, fixed).values | start
        else:
            values = self._claim(study, trial, model, fixed)
        self.plans[id_of(trial)] = values
        return {name: values[name] for name in space}

    def _current_model(self, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> Model:
        """Return a model that knows every finished trial. It is built anew only if it must be."""
        distributions = self.space.distributions | space
        common = set(space) if self.space.common is None else set(self.space.common)
        model = self.model
        if model is not None:
            has_same_space = model.translation.distributions == distributions and model.common == common
            if has_same_space and model.catch_up():
                return model
        self.model = Model(self.settings, self.trials, distributions, common, trial)
        return self.model

    def _claim(self, study: Study, trial: FrozenTrial, model: Model, fixed: dict[str, Any]) -> dict[str, Any]:
        """Sample a point that no other worker has claimed.

        Each worker writes its claim before it reads the others', so of two that clash at least one sees it.
        """
        for _ in range(MOST_CLAIMS):
            proposal = model.sample(trial, fixed)
            note = to_attribute(proposal.origin, self.settings.algorithm.__name__, proposal.values, self.trials.seed)
            private.set_attribute(study, trial, ATTRIBUTE, note)
            rivals = [
                other
                for other in self.trials.changing(private.all_trials(study))
                if not model.knows_point_of(other) and read_claim(other.system_attrs) == note["claim"]
            ]
            if not rivals:
                break
            model.concede(trial, rivals[0])
        return proposal.values

    def sample_one(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """Return a value from the trial's plan. It is random if there is no plan, or if that does not fit."""
        if id_of(trial) not in self.plans and name in self.space.distributions:
            self.sample_together(study, trial, self.space.of([name]))
        start = self._start(trial)
        if name in start:
            if not private.contains(distribution, start[name]):
                raise ValueError(f"x0: {name} must be in {distribution}, got {start[name]!r}")
            return _as_in(distribution, start[name])
        plan = self.plans.get(id_of(trial), {})
        if name in plan and private.contains(distribution, plan[name]):
            value = _as_in(distribution, plan[name])
            if self._obeys(trial, name, distribution, value):
                return value
        if name in self.settings.names_in_rules:
            self.plans[id_of(trial)] = {}  # the rest of the plan no longer fits this value
            return self._within_rules(trial, name, distribution, _decided(study, trial))
        translation = Translation({name: distribution}, self.settings)
        space = translation.space()
        rows = space.from_unit(space.sample(1, self.trials.generator(trial, f"/{name}")))
        return translation.to_values(rows[0])[name]

    def _obeys(self, trial: FrozenTrial, name: str, distribution: BaseDistribution, value: Any) -> bool:
        """Check a value that the plan may have taken for unused, and so left out of the rules."""
        rules = [rule for rule in self.settings.rules if name in rule.names]
        if not rules or self.model is None:
            return True
        space = self.model.record.space
        planned = self.model.translation.to_row(self.plans[id_of(trial)])
        if name not in space.names or space.active(planned[None])[0, space.names.index(name)]:
            return True
        translation = Translation(trial.distributions | {name: distribution}, replace(self.settings, rules=rules))
        row = translation.to_row(trial.params | {name: value})
        return not RuleTable(Box(translation.parameters), translation.rules).broken(row[None]).any()

    def _within_rules(
        self, trial: FrozenTrial, name: str, distribution: BaseDistribution, decided: dict[str, Any]
    ) -> Any:
        """Draw a value that goes with the trial's others. An unknown parameter is guessed to have the same range."""
        decided = {key: each for key, each in decided.items() if key != name}
        pinned = {
            key: to_distribution(key, (each, each)) for key, each in decided.items() if type(each) in (int, float)
        }
        known = pinned | self.space.distributions | trial.distributions | {name: distribution}
        rules = [rule for rule in self.settings.rules if name in rule.names]
        guessed = {other: distribution for rule in rules if isinstance(rule, Linear) for other in rule.coefficients}
        for distributions in (guessed | known, known):
            translation = Translation(distributions, self.settings)
            try:
                space = translation.space()
                with space.holding(space.nearest(translation.to_row(decided)[None])):
                    rows = space.from_unit(space.sample(1, self.trials.generator(trial, f"/{name}")))
            except ValueError as error:
                problem = error
            else:
                return translation.to_values(rows[0])[name]
        advice = "declare the ranges with search_space=, so that the sampler can plan a whole trial"
        raise ValueError(f"no value of {name} goes with {trial.params}; {advice} ({problem})")

    def _start(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.settings.x0 if trial.number == 0 else {}


def _as_in(distribution: BaseDistribution, value: Any) -> Any:
    """Return a value with the type that it has in this distribution."""
    return distribution.to_external_repr(distribution.to_internal_repr(value))


def _decided(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """Return the values that a trial has or will get, whatever the sampler proposes."""
    return private.pinned_values(study) | trial.system_attrs.get("fixed_params", {}) | trial.params

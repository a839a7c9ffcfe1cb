"""What the sampler keeps of one study. All of it can be rebuilt from the study's storage."""

import logging
from dataclasses import replace
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from eda_samplers.record.related import matched
from eda_samplers.space.parameters import Ordinal

from . import private
from .attribute import ATTRIBUTE, read_claim, to_attribute
from .model import Model
from .plans import Plan, Request, value_within_rules
from .private import id_of
from .settings import Settings as Settings  # the first release's pickles name it here
from .spaces import Translation
from .trials import Trials

MOST_CLAIMS = 8  # a space that is nearly used up may have no other point to offer
_LOG = logging.getLogger("eda_samplers")


class StudyCache:
    """Plans each trial of a study as a whole, and hands out its values as the objective asks for them.

    Attributes:
        plans: The plan of each unfinished trial, by its id.
    """

    def __init__(self, settings: Settings, study: Study) -> None:
        self.settings = settings
        self.trials = Trials(settings, study)
        self.space = self.trials.space
        self.model: Model | None = None
        self.plans: dict[int, Plan] = {}
        self._remarks: set[str] = set()

    def refresh(self, study: Study, trial: FrozenTrial) -> bool:
        """Read what has changed. Return False if this cache is of no more use."""
        count = len(self.trials.finished)
        is_valid = self.trials.refresh(study, trial)
        for finished in self.trials.finished[count:]:
            self.plans.pop(id_of(finished), None)
        return is_valid

    def relative_space(self) -> dict[str, BaseDistribution]:
        """Return the parameters whose planned values Optuna may use as they are. It asks for each other by itself."""
        # A value in a rule must be checked against those that the trial has got before it.
        excluded = self.settings.names_in_rules
        if self.space.common is None:
            # Only a trial shows the distribution of an Ordinal, and Optuna refuses choices in another order.
            declared = self.settings.declared
            excluded |= {name for name in declared if isinstance(self.settings.declared_parameter(name), Ordinal)}
        return {name: each for name, each in self.space.common_space().items() if name not in excluded}

    def sample_together(self, study: Study, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> dict[str, Any]:
        """Plan the whole trial, and return the values of `space`."""
        if not space:
            return {}
        model = self._current_model(trial, space)
        start = {name: value for name, value in self._start(trial).items() if name in model.translation.distributions}
        fixed = start | _fixed_by_user(study, trial) | trial.params
        if start:
            plan, _ = model.sample(trial, fixed)
            plan = replace(plan, values=plan.values | start)
        else:
            plan = self._claim(study, trial, model, fixed)
        self.plans[id_of(trial)] = plan
        return {name: plan.values[name] for name in space}

    def _current_model(self, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> Model:
        """Return a model that knows every finished trial. It is built anew only if it must be."""
        distributions = self.space.distributions | space
        if self.space.common is None:
            names = {*space, *self.space.common_space()}
        else:
            names = set(self.space.common)
        common = {name for name in names if not self.settings.declared_condition(name)}
        model = self.model
        if model is not None:
            has_same_space = model.translation.distributions == distributions and model.common == common
            if has_same_space and model.catch_up():
                return model
        self.model = Model(self.settings, self.trials, distributions, common, trial)
        if self.space.common is not None or self.settings.declared:
            self._remark_on_related(self.model)
        return self.model

    def _remark_on_related(self, model: Model) -> None:
        """Log, once, what cannot be used of each related study."""
        record = model.record
        for earlier in record.related:
            for remark in matched(earlier, record.space, record.goals).remarks:
                if remark not in self._remarks:
                    self._remarks.add(remark)
                    _LOG.warning("%s", remark)

    def _plan_by_related(self, study: Study, trial: FrozenTrial, known: dict[str, BaseDistribution]) -> None:
        """Plan a trial before any has shown the parameters, on the guess that they are those of the related studies."""
        distributions = (self.settings.related_distributions or {}) | self.space.distributions | known
        try:
            model = Model(self.settings, self.trials, distributions, set(known), trial)
        except ValueError:  # the rules leave no point of those ranges, so the trial is random
            return
        self.plans[id_of(trial)], _ = model.sample(trial, _fixed_by_user(study, trial) | trial.params)

    def _claim(self, study: Study, trial: FrozenTrial, model: Model, fixed: dict[str, Any]) -> Plan:
        """Sample a point that no other worker has claimed.

        Each worker writes its claim before it reads the others', so of two that clash at least one sees it.
        """
        for _ in range(MOST_CLAIMS):
            plan, origin = model.sample(trial, fixed)
            note = to_attribute(origin, self.settings.algorithm.__name__, plan.values, self.trials.seed)
            private.set_attribute(study, trial, ATTRIBUTE, note)
            rivals = [
                other
                for other in self.trials.changing(private.all_trials(study))
                if not model.knows_point_of(other) and read_claim(other.system_attrs) == note["claim"]
            ]
            if not rivals:
                break
            model.concede(trial, rivals[0])
        return plan

    def sample_one(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """Return a value from the trial's plan. It is random if there is no plan, or if that does not fit."""
        if id_of(trial) not in self.plans and name in self.space.distributions:
            self.sample_together(study, trial, self.space.of([name]))
        if id_of(trial) not in self.plans and self.settings.related_distributions and self.space.common is None:
            self._plan_by_related(study, trial, trial.distributions | {name: distribution})
        start = self._start(trial)
        if name in start:
            if not private.contains(distribution, start[name]):
                raise ValueError(f"x0: {name} must be in {distribution}, got {start[name]!r}")
            return _as_in(distribution, start[name])
        plan = self.plans.get(id_of(trial), Plan())
        if name in self.settings.names_in_rules:
            return self._sample_in_rules(study, trial, name, distribution, plan)
        if _fits(plan, name, distribution):
            return _as_in(distribution, plan.values[name])
        translation = Translation({name: distribution}, self.settings)
        space = translation.space()
        rows = space.from_unit(space.sample(1, self.trials.generator(trial, f"/{name}")))
        return translation.to_values(rows[0])[name]

    def _sample_in_rules(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution, plan: Plan
    ) -> Any:
        in_rules = self.settings.names_in_rules
        by_user = self._start(trial) | _fixed_by_user(study, trial)
        decided = {other: value for other, value in (by_user | trial.params).items() if other != name}
        fits = _fits(plan, name, distribution)
        is_on_plan = all(plan.counts_on(other, value) for other, value in decided.items() if other in in_rules)
        if fits and is_on_plan and name not in plan.unused:
            return _as_in(distribution, plan.values[name])
        known = self.space.distributions | trial.distributions | {name: distribution}
        request = Request(name=name, known=known, decided=decided, plan=plan)
        try:
            return value_within_rules(request, self.settings, self.trials.generator(trial, f"/{name}"))
        except ValueError as problem:
            if fits and in_rules & by_user.keys():  # a trial is run even if the user's own values break a rule
                return _as_in(distribution, plan.values[name])
            advice = "declare the ranges with search_space=, so that the sampler can plan a whole trial"
            raise ValueError(f"no value of {name} goes with {trial.params}; {advice} ({problem})") from None

    def _start(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.settings.x0 if trial.number == 0 else {}


def _fits(plan: Plan, name: str, distribution: BaseDistribution) -> bool:
    return name in plan.values and private.contains(distribution, plan.values[name])


def _as_in(distribution: BaseDistribution, value: Any) -> Any:
    """Return a value with the type that it has in this distribution."""
    return distribution.to_external_repr(distribution.to_internal_repr(value))


def _fixed_by_user(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """Return the values of a `PartialFixedSampler` and of `enqueue_trial`, which overrule the sampler's."""
    return private.pinned_values(study) | trial.system_attrs.get("fixed_params", {})

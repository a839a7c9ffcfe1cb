"""One study's trials, replayed into one optimizer per group of parameters."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from eda_samplers.optimizer import Optimizer, driver_of
from eda_samplers.record.evaluations import Asked
from eda_samplers.record.origin import ORIGIN, Origin, make_origins
from eda_samplers.space import Space

from . import private
from .attribute import ATTRIBUTE, VERSION, read_origin, to_tag
from .spaces import RevealedSpace, to_parameter

MAX_MODELS = 64


@dataclass
class Settings:
    algorithm: type[Optimizer]
    arguments: dict[str, Any]
    seed: int
    x0: dict[str, Any]
    declared: dict[str, BaseDistribution]

    def generator(self, trial: FrozenTrial, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, trial.number, zlib.crc32(name.encode(errors="replace"))])


class StudyCache:
    def __init__(self, settings: Settings, study: Study) -> None:
        self.settings, self.maximize = settings, study.direction == StudyDirection.MAXIMIZE
        self.space = RevealedSpace(settings.declared)
        self.finished: list[FrozenTrial] = []
        self.unfinished: list[FrozenTrial] = []
        self.constraint_names: list[str] = []
        self.models: dict[tuple[str, ...], GroupModel] = {}
        self.plans: dict[int, dict[str, Any]] = {}  # by trial: the values proposed
        self.tags: dict[int, dict[str, float]] = {}  # by trial: each group's tag, under the group's first name
        self.read = 0
        self.read_for: tuple[int, Any] | None = None

    def refresh(self, study: Study, trial: FrozenTrial) -> bool:
        """Read what has changed, once a trial. False if the study was deleted and made anew."""
        if self.read_for == (trial.number, trial.datetime_start):
            return True
        trials = private.all_trials(study)
        last = self.finished[-1] if self.finished else None
        if len(trials) < self.read or (last and trials[last.number].datetime_complete != last.datetime_complete):
            return False
        changing = [trials[old.number] for old in self.unfinished] + trials[self.read :]
        self.unfinished = [other for other in changing if not other.state.is_finished()]
        self.read, self.read_for = len(trials), (trial.number, trial.datetime_start)
        for done in (other for other in changing if other.state.is_finished()):
            self.finished.append(done)
            self.plans.pop(done.number, None)
            self.tags.pop(done.number, None)
            if done.state == TrialState.COMPLETE:
                self.space.add(done.distributions)
                if unseen := done.constraints.keys() - self.constraint_names:
                    self.constraint_names, self.models = sorted({*self.constraint_names, *unseen}), {}
        return True

    def common_space(self) -> dict[str, BaseDistribution]:
        return self.space.common_space()

    def sample_together(self, study: Study, trial: FrozenTrial, space: dict[str, BaseDistribution]) -> dict[str, Any]:
        if not space:
            return {}
        names = tuple(sorted(space))
        model = self.models.pop(names, None)
        if model is None or model.distributions != space:
            model = GroupModel(self, space, trial)
        self.models[names] = model  # last, so that the first is the one unused for longest
        if len(self.models) > MAX_MODELS + len(self.space.groups):
            del self.models[next(iter(self.models))]
        values, tag = model.sample(self, trial)
        values |= {name: value for name, value in self._start(trial).items() if name in values}
        self.plans.setdefault(trial.number, {}).update(values)
        if math.isfinite(tag):
            tags = self.tags.setdefault(trial.number, {})
            tags[names[0]] = tag
            note: Any = {
                "version": VERSION,
                "algorithm": self.settings.algorithm.__name__,
                "tags": dict(tags),
            }
            private.set_attribute(study, trial, ATTRIBUTE, note)
        return values

    def sample_one(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """From the model of the parameter's group; at random if there is none yet, or its value does not fit."""
        if name not in self.plans.get(trial.number, ()):
            self.sample_together(study, trial, self.space.space_around(name))
        start, plan = self._start(trial), self.plans.get(trial.number, {})
        if name in start and not private.contains(distribution, start[name]):
            raise ValueError(f"x0: {name} must be in {distribution}, got {start[name]!r}")
        for values in (start, plan):
            if name in values and private.contains(distribution, values[name]):
                return distribution.to_external_repr(distribution.to_internal_repr(values[name]))
        space = Space({name: to_parameter(distribution)})
        row = space.from_unit(self.settings.generator(trial, f"/{name}").random((1, space.dimension)))
        return distribution.to_external_repr(row.item())

    def _start(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.settings.x0 if trial.number == 0 else {}


class GroupModel:
    """An optimizer over some parameters, told every trial that has them all."""

    def __init__(self, cache: StudyCache, distributions: dict[str, BaseDistribution], trial: FrozenTrial) -> None:
        settings, self.distributions = cache.settings, dict(sorted(distributions.items()))
        self.first_name = min(distributions)
        start = self._row(settings.x0)
        optimizer = settings.algorithm(
            {name: to_parameter(distribution) for name, distribution in self.distributions.items()},
            seed=settings.generator(trial, self.first_name),
            x0=None if start is None else dict(zip(self.distributions, start, strict=True)),
            maximize=cache.maximize,
            history=False,
            **settings.arguments,
        )
        self.driver = driver_of(optimizer)
        self.record = self.driver.record
        self.record.start_is_due = False  # only the first trial of the study gets it
        self.told = 0
        self.pending: dict[int, int] = {}  # ids by trial number

    def sample(self, cache: StudyCache, trial: FrozenTrial) -> tuple[dict[str, Any], float]:
        self._tell(cache, cache.finished[self.told :])
        self.told = len(cache.finished)
        for other in cache.unfinished:  # other workers' points must not be proposed again
            if other.number not in self.pending and (row := self._row(other.params)) is not None:
                self.pending[other.number] = self.record.expect(np.array([row]), make_origins(1)).ids.item()
        generator = cache.settings.generator(trial, f"ask {self.first_name}")
        self.record.rng.bit_generator.state = generator.bit_generator.state
        ids, rows, origins = self.driver.ask(1)
        self.pending[trial.number] = ids.item()
        entries = zip(self.distributions.items(), rows[0].tolist(), strict=True)
        tag = to_tag(Origin(*origins.item()))
        return {name: distribution.to_external_repr(value) for (name, distribution), value in entries}, tag

    def _tell(self, cache: StudyCache, trials: list[FrozenTrial]) -> None:
        self.record.pending.pop_ids([self.pending.pop(done.number, -1) for done in trials])
        usable = [(done, row) for done in trials if (row := self._row(done.params)) is not None]
        if not usable:
            return
        trials, rows = [done for done, _ in usable], self.record.space.nearest(np.array([row for _, row in usable]))
        # A pruned trial's value comes from an earlier step and cannot be compared, so it ranks last like a failure.
        values = np.array([done.value if done.state == TrialState.COMPLETE else np.nan for done in trials], dtype=float)
        algorithm, constraints = cache.settings.algorithm.__name__, None
        origins = np.array([read_origin(done.system_attrs, algorithm, self.first_name) for done in trials], ORIGIN)
        if cache.constraint_names:
            told = [done.constraints for done in trials]
            constraints = np.array([[each.get(name, 0.0) for name in cache.constraint_names] for each in told])
        self.driver.tell(Asked(np.full(len(rows), -1), rows, origins), values, None, constraints)

    def _row(self, values: dict[str, Any]) -> list[float] | None:
        """None unless all of the group's parameters are there and in range."""
        row = []
        for name, distribution in self.distributions.items():
            try:
                row.append(distribution.to_internal_repr(values[name]))
            except (KeyError, ValueError):
                return None
            if not getattr(distribution, "low", 0) <= row[-1] <= getattr(distribution, "high", math.inf):
                return None
        return row

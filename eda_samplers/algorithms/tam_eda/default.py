"""TAM-EDA for small budgets. This file only joins its parts; `docs/tam-eda.md` has the map."""

import itertools
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...record.origin import Kind, make_origins
from ...search.results import Results
from ...search.search import Search
from .focus import focus_scales
from .mutation import Mutation
from .noise import Noise, witnessed
from .penalty import Penalties
from .replay import replay_edges
from .run import Ending, Estimate
from .schedule import Schedule
from .settings import TURNS
from .survey import Survey
from .turns import Turns


class DefaultSearch(Search):
    def __init__(self, *arguments: Any, inner: bool = False) -> None:
        """An `inner` search serves one for several objectives, which has a survey of its own."""
        self.is_inner = inner
        super().__init__(*arguments)

    @property
    def has_survey(self) -> bool:
        return self.options["survey"] and not self.is_inner

    def begin(self) -> None:
        scales = focus_scales(self.space, self.settings.start, self.settings.spread)
        self.noise, self.penalties, self.turns = Noise(self), Penalties(), Turns(self.space)
        self.schedule = Schedule(self, self.noise, scales)
        self.survey = Survey(self, self.schedule.start, scales)
        self.mutation = Mutation(self, self.schedule)

    def propose(self, count: int) -> tuple[Array, Array]:
        schedule = self.schedule
        if self.survey.successes >= self.turns.opening and self._may_survey():
            self.noise.watch(self.survey.archive.peek())
        repeats = self.noise.propose(schedule.best)
        points, kinds = [*repeats], [Kind.REPEAT] * len(repeats)
        if turns := self._turns_of_survey(count - len(points)):
            points.extend(self.survey.propose(turns, self.noise.found))
            kinds += [Kind.SURVEY] * (len(points) - len(kinds))
        if count > len(points):
            schedule.update(count)
            if schedule.run.ending and self.options["restarts"]:
                if schedule.run.ending == Ending.NOISY:
                    schedule.estimate = schedule.best_estimate(self._last_bet())
                schedule.restart(may_refine=not self.mutation.scanning)
            mutants, mutant_kinds = self.mutation.propose(count - len(points))
            drawn, drawn_kinds = schedule.propose(count - len(points) - len(mutants))
            points, kinds = [*points, drawn, *mutants], [*kinds, *drawn_kinds.tolist(), *mutant_kinds]
        return np.vstack(points), make_origins(count, kind=kinds, run=schedule.number, wide=schedule.is_wide)

    def _may_survey(self) -> bool:
        """A fit's residuals tell a narrow run more than the survey can learn from their sum."""
        is_small = self.dimension <= TURNS.most_dimensions and self.survey.successes < TURNS.last_result
        return self.has_survey and is_small and not self.schedule.fitting

    def _turns_are_all_the_surveys(self) -> bool:
        survey = self.survey
        if self._may_survey():
            return survey.successes < self.turns.opening or survey.is_flat or self.noise.rules
        return self.has_survey and survey.is_flat and survey.successes > self.dimension + 2

    def _turns_of_survey(self, count: int) -> int:
        if self._turns_are_all_the_surveys() or (self.space.held is not None and self._may_survey()):
            return count
        return self.turns.of_survey(count, self.survey.archive.constraints.size > 0) if self._may_survey() else 0

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        if self.penalties.learn(results.values):
            self._relearn_penalties()
        results, (violation, value) = self.penalties.as_failures(results), self.schedule.record
        if self.turns.opening <= self.survey.successes and self._may_survey():
            improved = (results.violations < violation) | ((results.violations == violation) & (results.values < value))
            self.turns.learn(results.origins["kind"], improved)
        if self.has_survey and (
            self.survey.successes <= TURNS.last_recommended
            or self.survey.is_flat
            or (self.noise.rules and constraints is not None)
        ):
            self.survey.learn(results, constraints)
        self.schedule.learn(results, residuals, constraints)
        self.mutation.learn(results)
        if self.noise.learn(results):
            self.schedule.give_way_to_noise()

    def catch_up(self, results: Results, residuals: dict[int, Array], constraints: Array | None) -> None:
        """The latest results are replayed a few at a time, so that the current run finds its shape again."""
        self.schedule.fitting = bool(residuals)
        edges = replay_edges(results, list(residuals), self.dimension)
        for first, last in itertools.pairwise(edges):
            part, vector = np.arange(first, last), residuals.get(first)
            self.learn(
                results[part],
                None if vector is None else vector[None],
                None if constraints is None else constraints[part],
            )
            if not self._turns_are_all_the_surveys():
                self.schedule.run.update(self.schedule.record)
        self.schedule.resume(results)

    def _relearn_penalties(self) -> None:
        survey, failures = self.survey, self.penalties.as_failures
        survey.successes -= survey.archive.change(failures)
        self.schedule.run.archive.change(failures)
        self.noise.latest.change(failures)

    def recommend(self) -> Array | None:
        """The survey's bet while it holds all results. Later its last bet competes with the runs' estimates."""
        noise, survey, schedule = self.noise, self.survey, self.schedule
        is_unknown = not noise.repeats and self.dimension <= TURNS.most_dimensions
        if self.has_survey and survey.successes <= TURNS.last_recommended and not schedule.fitting:
            bet = survey.best_bet(survey.archive.peek(), noise.found) if noise.rules or is_unknown else None
            return None if bet is None else bet[1]
        if not noise.rules:
            return None
        if schedule.run.archive.constraints.size:
            bet = self._last_bet()
            return None if bet is None else bet[1]
        return noise.recommend(schedule.best_estimate(self._last_bet()), schedule.best)

    def _last_bet(self) -> Estimate | None:
        known = self.survey.archive.peek()
        bet = self.survey.best_bet(known, True) if self.has_survey else None
        return None if bet is None else witnessed(bet, known)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        return self.schedule.run.draw(count, rng)

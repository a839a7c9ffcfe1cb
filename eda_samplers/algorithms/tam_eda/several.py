"""TAM-EDA for several objectives: the survey opens, descents reach the front, and local surrogates fill it."""

import numpy as np

from ...common.arrays import Array, stacked
from ...record.origin import Kind, make_origins
from ...search.results import Results
from ...search.search import Search
from .archive import Archive
from .descent import Descent
from .filling import fill
from .focus import focus_scales
from .noise import Noise
from .schedule import random_start
from .settings import FRONT, TURNS, scaled
from .survey import Survey
from .trade_offs import TradeOffs
from .turns import Turns


class FrontSearch(Search):
    """There is a descent toward each end of the front, and last one toward a place between that keeps changing."""

    def begin(self) -> None:
        start = random_start(self, central=True) if self.start is None else self.start
        self.survey = Survey(self, start, focus_scales(self.space, self.settings.start, self.settings.spread))
        self.noise, self.turns = Noise(self), Turns(self.space)
        self.front = TradeOffs(self.dimension, self.settings.objectives.worst_losses.copy())
        self.archive = Archive(self.dimension, FRONT.latest, 0)
        self.descents: list[Descent] = []
        self.started = self.turn = 0  # descents, and points that were theirs or filled the front
        self.fill_gain, self.credits = 0.0, np.zeros(self.objectives + 2)

    def propose(self, count: int) -> tuple[Array, Array]:
        self.archive.read()
        repeats = self._repeats()
        parts = [(np.reshape(repeats, (-1, self.dimension)), make_origins(len(repeats), kind=Kind.REPEAT))]
        if turns := self._turns_of_survey(count - len(repeats)):
            points = self.survey.propose(turns, self.noise.found)
            parts.append((points, make_origins(len(points), kind=Kind.SURVEY)))
        if left := count - sum(len(points) for points, _ in parts):
            self._renew_descents()
            *of_descents, fills = self._share(left)
            parts += [each.propose(turns) for each, turns in zip(self.descents, of_descents, strict=True) if turns]
            parts.append((self._fills(fills), make_origins(fills, kind=Kind.FILL)))
        return np.vstack([points for points, _ in parts]), stacked([origins for _, origins in parts])

    def _repeats(self) -> list[Array]:
        if (
            self.survey.successes >= self.turns.opening
            and self.noise.watched_spread == np.inf
            and self.options["survey"]
        ):
            self.noise.watch(self.noise.latest.peek())
        return self.noise.propose(self.noise.latest.peek().best(1)) if self.noise.repeat_is_due else []

    def _turns_of_survey(self, count: int) -> int:
        survey = self.survey
        if survey.is_flat or survey.successes < 2:
            return count
        if (
            not self.options["survey"]
            or self.dimension > TURNS.most_dimensions
            or survey.successes >= TURNS.last_result
        ):
            return 0
        # Descents and fills need exact results, and small steps in every parameter.
        is_coarse = self.noise.found or self.space.discrete.any()
        if survey.successes < self.turns.opening or is_coarse or self.space.held is not None:
            return count
        return self.turns.of_survey(count)

    def _renew_descents(self) -> None:
        """When the scale of the objectives has changed much, and the one between them when its time is up."""
        known = self.archive.results.values[self.archive.results.violations < np.inf][-FRONT.spread_sample :]
        self.front.rescale(known.clip(-1e150, 1e150).std(0) if len(known) else np.ones(self.objectives))
        for place in range(self.objectives + 1):
            if place < len(self.descents):
                old = self.descents[place]
                drift = np.ptp(np.log(old.spans) - np.log(self.front.spans))
                is_over = place == self.objectives and old.spent >= scaled(FRONT.stint, self.dimension)
                if not is_over and (drift < FRONT.drift or old.spent < scaled(FRONT.least_stint, self.dimension)):
                    continue
            descent = Descent(self, self.started, self._weights(place), self.front, self.archive)
            self.descents[place : place + 1], self.started = [descent], self.started + 1

    def _weights(self, place: int) -> Array:
        if place < self.objectives:
            return np.where(np.arange(self.objectives) == place, 1, FRONT.end_weight)
        if self.started <= self.objectives:
            return np.ones(self.objectives)
        return self.rng.dirichlet(np.full(self.objectives, FRONT.evenness))

    def _share(self, count: int) -> list[int]:
        """The points of each descent, and last the filling's: partly by a plan, and partly by recent gain."""
        age, ends = self.turn / self.dimension, np.ones(self.objectives) * 2 / self.objectives
        middle_only, no_filling, early = FRONT.ages
        if age < middle_only or not len(self.front):
            planned = np.r_[0 * ends, 1, 0]
        elif age < no_filling:
            planned = np.r_[ends, 0, 0]
        else:
            planned = np.r_[ends * FRONT.end_share, 1, FRONT.fills[age >= early] * (self.objectives - 1)]
        shares, gains = planned / planned.sum(), np.array([*(each.gain for each in self.descents), self.fill_gain])
        if age >= no_filling and gains.any():
            shares += FRONT.by_gain * (gains / gains.sum() - shares)
        self.turn, self.credits = self.turn + count, self.credits + count * shares
        turns = np.zeros(len(shares), int) if count < len(shares) else (count * shares).astype(int)
        for _ in range(count - turns.sum()):
            turns[np.where(shares > 0, self.credits - turns, -np.inf).argmax()] += 1
        self.credits -= turns
        return turns.tolist()

    def _fills(self, count: int) -> Array:
        """In a huge batch, the rest are drawn around the front without a model."""
        points = [fill(self, self.front, self.archive) for _ in range(min(count, FRONT.filled))]
        rest = (
            self.sample_model(count - len(points), self.rng) if count > len(points) else np.empty((0, self.dimension))
        )
        return np.vstack([*points, rest])

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        gains, origins = self.front.add(results), results.origins
        if self.survey.successes >= self.turns.opening:
            self.turns.learn(origins["kind"], gains > FRONT.worthwhile)
        if self.survey.successes < TURNS.last_result or self.survey.is_flat:
            self.survey.learn(results, constraints)
            sums = np.where(results.violations < np.inf, results.values.clip(-1e300, 1e300).sum(1), np.inf)
            self.noise.learn(Results(results.points, sums, results.violations, origins))
        self.archive.add(results, constraints)
        for gain in gains[origins["kind"] == Kind.FILL].tolist():
            self.fill_gain += FRONT.gain_rate * (gain - self.fill_gain)
        for descent in self.descents:
            descent.learn(results, constraints)
            for gain in gains[origins["number"] == descent.number].tolist():
                descent.gain += FRONT.gain_rate * (gain - descent.gain)

    def sample_model(self, count: int, rng: np.random.Generator) -> Array:
        if not len(self.front):
            return self.space.sample(count, rng)
        return self.survey.draws(self.front.points, FRONT.blind_width, count, rng)

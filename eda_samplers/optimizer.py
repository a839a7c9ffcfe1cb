"""The ask/tell interface: it checks the caller's input, and hands it to a driver."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from .analysis.front import Front, front_of, predicted_front
from .analysis.history import History
from .analysis.outputs import find_output, objectives_of
from .analysis.prediction import predictor
from .analysis.sensitivity import importances
from .analysis.stopping import should_stop
from .analysis.summary import summary_html
from .analysis.validation import CrossValidation, cross_validate
from .common.arrays import Array
from .common.options import FLAG, Option, one_of, resolve, whole
from .common.types import Objectives, Path, Point, PointLike, Points, Seed, SomeSettings, Spread, Thresholds, Values
from .record.changes import change_space
from .record.goals import Goals, read_objectives
from .record.record import Record
from .record.results import Results
from .record.settings import ALGORITHM_NAMES, Settings, read_spread
from .record.telling import measurements
from .record.values import aligned, read_errors, read_values, read_vectors, sum_of_squares
from .search.driver import Driver
from .search.search import Search
from .space import Space
from .space.candidates import read_candidates
from .space.parameters import Bounds
from .space.points import read_points, read_some, settled
from .space.rules import Rule, warn_of_short_lists
from .storage.cache import Cache
from .storage.migrations import FIRST_ATTRIBUTES
from .storage.pickles import from_state, to_state
from .storage.run_file import write_run

MAX_BATCH = 1_000_000
MAX_BATCH_NUMBERS = 20_000_000
_NOT_GIVEN: Any = object()
_SEED = whole(0) | one_of(None)
_BUDGET = whole(1) | one_of(None)
_BATCH = whole(0, MAX_BATCH)
_LOG = logging.getLogger("eda_samplers")


class Optimizer:
    """A stateful optimizer that proposes points and never calls the objective.

    Args:
        bounds: A list of (low, high) pairs, `Float`s and `Int`s, for points that are arrays; or a dict of those and
            `Categorical`s, for points that are dicts.
        seed: An integer or a NumPy generator. The same seed and the same calls give the same points.
        x0: A guess. It is handed out first, and the search begins around it.
        x0_spread: How far off `x0` may be, in the parameters' units: one number, a list, or a dict for some of them.
        budget: The number of evaluations planned. A hint: nothing stops there.
        preset: "default", or "paper" for the published algorithm and settings.
        maximize: Look for the largest value instead of the smallest.
        objectives: Their number, or a dict with "min" or "max" by name. With several, `front` has the results.
        thresholds: For several objectives, the worst value of each that is still of use.
        rules: `Linear`, `Forbidden` and `AtMost` rules. No point that breaks one is proposed.
        allowed: A cheap function of a point. No point for which it is false is proposed.
        candidates: A table of the only points that exist: a data frame, dicts or an array.
        history: Keep every evaluation. With False, memory stays flat.
        **options: The algorithm's own options, which override the preset.
    """

    OPTIONS: ClassVar[Mapping[str, Option]]
    SEARCH: ClassVar[type[Search]]

    def __init__(
        self,
        bounds: Bounds,
        *,
        seed: Seed | None = None,
        x0: PointLike | None = None,
        x0_spread: Spread | None = None,
        budget: int | None = None,
        preset: str = "default",
        maximize: bool = False,
        objectives: Objectives | None = None,
        thresholds: Thresholds | None = None,
        rules: Rule | Sequence[Rule] | None = (),
        allowed: Callable[[Point], object] | None = None,
        candidates: PointLike | None = None,
        history: bool = True,
        **options: Any,
    ) -> None:
        space, start = Space(bounds), None
        if x0 is not None:
            start, single = space.to_rows(x0, "x0")
            if not single:
                raise ValueError(f"x0 must be one point, got {len(start)}")
        if rules or allowed is not None or candidates is not None:
            table = None if candidates is None else read_candidates(space, candidates)
            space = Space(bounds, rules, allowed, start=start, candidates=table)
            warn_of_short_lists(space.rules, space.width)
        if space.gate is not None and space.gate.leaves_one_point:
            raise ValueError(
                "allowed passes only copies of x0, since no draw meets an exact condition by chance. For a few "
                "ingredients of many use the rule AtMost(k, names), and for an equality use Linear"
            )
        resolved = resolve(self.OPTIONS, preset, options, max(space.dimension, 1))
        goals = Goals(read_objectives(objectives, maximize, thresholds, preset))
        settings = Settings(
            self._algorithm_name(),
            preset,
            {name: resolved[name] for name in options},
            _BUDGET("budget", budget),
            FLAG("history", history),
            start,
            read_spread(x0_spread, space, x0 is not None),
        )
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        elif isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31))
        record = Record(
            settings, space, goals, np.random.default_rng(_SEED("seed", seed)), needs_allowed=allowed is not None
        )
        record.due = record.due if start is None else start.copy()
        self._attach(record, None)

    @classmethod
    def from_record(cls, record: Record, cache: Cache | None = None) -> Self:
        """For this package's own use."""
        optimizer = cls.__new__(cls)
        cls._attach(optimizer, record, cache)
        return optimizer

    @property
    def internals(self) -> Driver:
        """The interface for this package's adapters, plots and commands: the record, and points by id. Not public."""
        return self._driver

    def _attach(self, record: Record, cache: Cache | None) -> None:
        settings = record.settings
        options = resolve(self.OPTIONS, settings.preset, settings.options, max(record.space.dimension, 1))
        self._record, self._driver = record, Driver(record, self._search_class(record), options, cache)

    @classmethod
    def _algorithm_name(cls) -> str:
        """A subclass is saved as the algorithm that it extends."""
        ours = (kind.__name__ for kind in cls.__mro__ if kind.__module__.startswith(f"{__package__}."))
        return next((name for name in ours if name in ALGORITHM_NAMES), cls.__name__)

    def _search_class(self, record: Record) -> type[Search]:
        return self.SEARCH

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if name not in ("_record", "_driver")}
        return to_state(self._record, self._driver.cache()) | {"attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_old = "_space" in state
        vars(self).update(
            {name: state[name] for name in state.keys() - FIRST_ATTRIBUTES} if is_old else state["attributes"]
        )
        self._attach(*from_state(state, self._algorithm_name()))

    def ask(self, n: int | None = None, *, fixed: SomeSettings | None = None) -> Point | Points:
        """One point to evaluate, or `n` of them: an array of shape (n, D) or a list of dicts.

        `fixed` has values, by name or by place, that all of these points share.
        """
        space = self._record.space
        points = space.to_points(self._driver.ask(batch_size(1 if n is None else n, space), self._held(fixed)).rows)
        return points[0] if n is None else points

    def _held(self, fixed: SomeSettings | None) -> Array | None:
        return None if fixed is None or not len(fixed) else read_some(self._record.space, fixed, "fixed")

    def tell(
        self,
        x: PointLike,
        value: Values = _NOT_GIVEN,
        *,
        residuals: Values = None,
        constraints: Values = None,
        stderr: Values = None,
        strict: bool = True,
    ) -> None:
        """Report the results of one point or of several, asked for or not, in any order.

        Args:
            x: A point, a sequence of points, or a data frame.
            value: Its value, or one for each. NaN, None and +inf (-inf when maximizing) mean that it failed.
            residuals: In place of `value`, a fit's residuals: the value is the sum of their squares.
            constraints: Numbers that are all <= 0 where the point is feasible. Feasible points rank first.
            stderr: The standard error of each value, or one for all; None where it is not known.
            strict: With False, learn from a point that is outside the bounds or off the step.
        """
        record = self._record
        rows, single = self._told_rows(x, FLAG("strict", strict))
        if value is _NOT_GIVEN and residuals is None:
            raise TypeError("tell needs a value (None if the evaluation failed) or residuals")
        count = len(rows)
        objectives = record.goals.objectives
        values = None if value is _NOT_GIVEN else read_values(aligned(value, x), count, single, objectives)
        vectors = None
        keys = record.residuals.keys
        if values is None or residuals is not None:
            vectors, keys = read_vectors(
                aligned(residuals, x), count, single, "residuals", record.residuals.length, keys
            )
            values = sum_of_squares(vectors, values, objectives)
        errors = None if stderr is None else read_errors(aligned(stderr, x), count, single, objectives)
        measured = measurements(record.goals, values, errors, aligned(constraints, x), single)
        if count:
            record.set_goals(measured.goals)
            record.residuals.keys = keys
            self._explain(self._driver.tell(record.pending.pop_rows(rows), measured.outcomes, vectors))

    def _explain(self, told: Results) -> None:
        outside = told[~self._record.space.inside(told.rows)]
        for id_, reason in self._record.exclusions(outside[:1]).items():
            more = f" (and {len(outside) - 1} more; see history.excluded)" * (len(outside) > 1)
            _LOG.warning("result %d is learned from, but cannot become the best: %s%s", id_, reason, more)

    def _told_rows(self, x: Any, strict: bool, argument: str = "x") -> tuple[Array, bool]:
        """A pending point can be told even if the space has since left it behind."""
        space, pending = self._record.space, self._record.pending
        rows, single = read_points(space, x, argument)
        try:
            valid = space.unrounded_points(settled(space, rows, single, argument, not strict))
        except ValueError:
            valid = settled(space, rows, single, argument, not strict, pending.find(rows) >= 0)
        if pending and (valid != rows).any():  # what looks like rounding may be where the point was asked for
            valid = np.where(((pending.find(rows) >= 0) & (pending.find(valid) < 0))[:, None], rows, valid)
        return valid, single

    def withdraw(self, points: PointLike) -> None:
        """Forget pending points that will never be evaluated. They are not proposed again until more is told."""
        rows, _ = self._told_rows(points, False, "points")
        ids = self._record.pending.find(rows)
        for index in np.flatnonzero(ids < 0):
            raise ValueError(f"point {index} of points is not pending, so nothing was withdrawn")
        self._record.withdraw(ids.tolist())

    def correct(
        self,
        id: int,
        x: PointLike | None = None,
        value: Values = _NOT_GIVEN,
        *,
        constraints: Values = None,
        stderr: Values = _NOT_GIVEN,
        strict: bool = True,
    ) -> None:
        """Replace the point, the value, the constraints or the standard error of the result that has this id."""
        record, old = self._record, self._record.by_ids([id])
        rows = old.rows if x is None else record.space.to_rows(x, strict=strict)[0]
        if len(rows) != 1:
            raise ValueError(f"x must be one point, got {len(rows)}")
        objectives = record.goals.objectives
        before = old.outcomes.select(objectives.outcomes)
        values = before.values if value is _NOT_GIVEN else read_values(value, 1, True, objectives)
        errors = before.errors if stderr is _NOT_GIVEN else read_errors(stderr, 1, True, objectives)
        measured = measurements(record.goals, values, errors, constraints, single=True)
        record.set_goals(measured.goals)
        record.correct(old.ids, rows, measured.outcomes)
        self._driver.rebuild()
        self._explain(record.by_ids([id]))

    def delete(self, ids: int | Sequence[int] | Array) -> None:
        """Remove the results that have these ids in the history."""
        self._record.delete(self._record.by_ids(np.ravel(ids).tolist()).ids.tolist())
        self._driver.rebuild()

    def change_space(
        self,
        bounds: Bounds,
        *,
        rules: Rule | Sequence[Rule] | None = None,
        fill: SomeSettings | None = None,
        candidates: PointLike | None = None,
    ) -> None:
        """Go on with other bounds, steps or choices, or with more parameters, and keep every result.

        Args:
            rules: If given, they replace the old ones. So do `candidates`.
            fill: For each new parameter, the value that it had in the earlier results.
        """
        change_space(self._record, bounds, rules, fill, candidates)
        warn_of_short_lists(self._record.space.rules if rules else (), self._record.space.width)
        self._attach(self._record, None)

    @property
    def front(self) -> Front:
        """The feasible results that no other beats in every objective."""
        return front_of(self._record)

    @property
    def predicted_front(self) -> Front:
        """The front by the model's values of the results, which luck with noisy measurements does not put there."""
        return predicted_front(self._driver)

    def _needs_one_objective(self, name: str) -> None:
        if (count := len(self._record.goals.objectives)) > 1:
            raise ValueError(f"a run with {count} objectives has no {name}: its best trade-offs are in `front`")

    @property
    def best_x(self) -> Point:
        """The best point told so far, or None before any success."""
        self._needs_one_objective("best_x")
        return self._first(self._record.best.rows)

    @property
    def best_value(self) -> float:
        """The value at `best_x`; +inf (-inf when maximizing) before any success."""
        self._needs_one_objective("best_value")
        return float(self._record.goals.objectives.signs[0]) * self._record.best_key[1]

    @property
    def best_violation(self) -> float:
        """The sum of the positive constraints at `best_x`: zero if it is feasible."""
        return self._record.best_key[0]

    def recommend(self, *, fixed: SomeSettings | None = None) -> Point:
        """The point to use. It is `best_x`, unless the results are noisy and the model knows a better bet.

        With `fixed`, it is the point that the model expects to be best among those that have these values.
        """
        self._needs_one_objective("recommendation")
        return self._first(self._driver.recommend(self._held(fixed)))

    def predict(self, points: PointLike, *, noise: bool = True) -> tuple[Any, Any]:
        """The mean and the standard deviation of a new measurement, by a model of the results.

        Args:
            points: One point, for two numbers; or several, for two arrays (n,). Several objectives add a last axis.
            noise: With False, the deviation is that of the true value, without the noise of a measurement.
        """
        rows, single = self._record.space.to_rows(points, "points", strict=False)
        models = [predictor(self._driver.model, output) for output in objectives_of(self._record)]
        both = np.array([model.predict(rows, FLAG("noise", noise)) for model in models])
        both = np.moveaxis(both, 0, -1) if len(both) > 1 else both[0]
        mean, deviation = both[:, 0] if single else both
        return mean, deviation

    def importances(self, objective: str | int | None = None) -> dict[str, float]:
        """Each parameter's share in how much a predicted value varies over the space. The shares sum to one.

        `objective` is the name of an objective or a constraint, or an objective's place. Without it, the shares for
        several objectives are averaged.
        """
        record = self._record
        outputs = objectives_of(record) if objective is None else [find_output(record, objective)]
        shares = np.mean([importances(predictor(self._driver.model, output)) for output in outputs], axis=0)
        return dict(zip(record.space.names, shares.tolist(), strict=True))

    def cross_validate(self, objective: str | int | None = None) -> CrossValidation:
        """How well the model predicts each result from the others. `objective` is as in `importances`."""
        return cross_validate(predictor(self._driver.model, find_output(self._record, objective)))

    def should_stop(self) -> bool:
        """Whether more evaluations are unlikely to pay: the later half gained little, and the model expects little."""
        return should_stop(self._driver)

    def _first(self, rows: Array) -> Any:
        return self._record.space.to_points(rows)[0] if len(rows) else None

    @property
    def n_evaluations(self) -> int:
        """The number of results told, failures included."""
        return self._record.evaluations

    @property
    def pending(self) -> Points:
        """The points that were asked for and not yet told, oldest first."""
        return self._record.space.to_points(self._record.pending.table().rows)

    @property
    def history(self) -> History | None:
        """Every evaluation, or None with `history=False`."""
        return History(self._record) if self._record.settings.history else None

    @property
    def options(self) -> dict[str, Any]:
        """The value of each of the algorithm's options."""
        return dict(self._driver.options)

    @property
    def remaining_in_generation(self) -> int:
        """How many more results complete the current generation. Asking for that many runs a paper's loop exactly."""
        return 1 if self._driver.search is None else self._driver.search.remaining_in_generation()

    def save(self, path: Path) -> None:
        """Write the whole run to a file for `load`. The file holds either its old content or the new, never a mix."""
        write_run(path, self._record, self._driver.cache())

    def __repr__(self) -> str:
        is_single = len(self._record.goals.objectives) == 1
        best = f"best value {self.best_value:.6g}" if is_single else f"{len(self.front.values)} on the front"
        return f"<{type(self).__name__}: {self._record.evaluations} evaluations, {best}>"

    def _repr_html_(self) -> str:
        return summary_html(self._record)


def batch_size(count: Any, space: Space) -> int:
    if (count := _BATCH("n", count)) * space.width > MAX_BATCH_NUMBERS:
        most = MAX_BATCH_NUMBERS // space.width
        raise ValueError(f"n must be at most {most} with {space.width} parameters, got {count}")
    return count

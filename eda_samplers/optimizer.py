"""The ask/tell interface: it checks the caller's input, and hands it to a driver."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Generic, Self, TypeAlias, overload

import numpy as np

from .analysis.front import Front, front_of, predicted_front
from .analysis.history import History
from .analysis.outputs import find_output, objectives_of
from .analysis.prediction import Prediction, Predictor, predictor
from .analysis.relatedness import relatedness
from .analysis.sensitivity import importances
from .analysis.stopping import should_stop
from .analysis.summary import summary_html
from .analysis.validation import CrossValidation, cross_validate
from .common.arrays import Array
from .common.options import FLAG, Option, one_of, resolve, whole
from .common.types import Path, PointLike, PointsT, PointT, Ranges, Seed, SomeSettings, Spread, Thresholds, Values
from .record.beginning import new_record, new_space
from .record.changes import change_space
from .record.goal_changes import GoalArguments, change_goals, read_goals, remarks_on
from .record.goals import Directions
from .record.record import Record
from .record.related import matched
from .record.results import Results
from .record.returned import returned_rows
from .record.settings import ALGORITHM_NAMES, Settings, read_spread
from .record.telling import NOT_GIVEN, Measurements, ResultReader
from .record.values import aligned
from .search.driver import Driver
from .search.search import Search
from .search.sharing import read_shared
from .space import Space
from .space.parameters import Bounds
from .space.points import read_some
from .space.rules import Rule, warn_of_short_lists
from .storage.cache import Cache
from .storage.pickles import attributes_of_subclass, from_state, to_state
from .storage.related_arguments import Related, read_studies
from .storage.run_file import write_run

MAX_BATCH = 1_000_000
MAX_BATCH_NUMBERS = 20_000_000
_BUDGET = whole(1) | one_of(None)
_BATCH = whole(0, MAX_BATCH)
Shared: TypeAlias = str | int | Iterable[str | int]
_LOG = logging.getLogger("eda_samplers")


class Optimizer(Generic[PointT, PointsT]):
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
        objectives: Their number, or a dict with "min", "max" or a `Target` by name. With several, `front` has the
            results. An unnamed objective is called "value".
        outcome_constraints: The range (low, high) that a measured outcome must lie in, by its name. None is open.
        outcome_bounds: The range that an outcome physically cannot leave, in the same form. Predictions respect it.
        thresholds: For several objectives, the worst value of each that is still of use. For a `Target` it is a
            distance.
        rules: `Linear`, `Forbidden` and `AtMost` rules. No point that breaks one is proposed.
        allowed: A cheap function of a point. No point for which it is false is proposed.
        candidates: A table of the only points that exist: a data frame, dicts or an array.
        related: Earlier studies to learn from: optimizers, run files, or pairs (points, values) in this study's
            direction. Only the default algorithm can use them.
        history: Keep every evaluation. With False, memory stays flat.
        **options: The algorithm's own options, which override the preset.

    Raises:
        ValueError: If an argument has a value that cannot be used, or the rules leave no point.
        TypeError: If an argument has the wrong type, or an option is unknown.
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
        objectives: Directions | None = None,
        outcome_constraints: Ranges | None = None,
        outcome_bounds: Ranges | None = None,
        thresholds: Thresholds | None = None,
        rules: Rule | Sequence[Rule] | None = (),
        allowed: Callable[[PointT], object] | None = None,
        candidates: PointLike | None = None,
        related: Related | None = None,
        history: bool = True,
        **options: Any,
    ) -> None:
        space, start = new_space(bounds, x0, rules, allowed, candidates)
        warn_of_short_lists(space.rules, space.width)
        resolved = resolve(self.OPTIONS, preset, options, max(space.dimension, 1))
        stated = GoalArguments(objectives, FLAG("maximize", maximize), thresholds, outcome_constraints, outcome_bounds)
        goals = read_goals(stated, preset)
        settings = Settings(
            algorithm=self._algorithm_name(),
            preset=preset,
            options={name: resolved[name] for name in options},
            budget=_BUDGET("budget", budget),
            history=FLAG("history", history),
            start=start,
            spread=read_spread(x0_spread, space, has_start=x0 is not None),
        )
        record = new_record(settings, space, goals, seed)
        if related is not None:
            record.related = read_studies(related, record)
        self._attach(record, None)
        _remark(remarks_on(goals))
        for study in record.related:
            _remark(matched(study, space, goals).remarks)

    @classmethod
    def from_record(cls, record: Record, cache: Cache | None = None) -> Self:
        """Make an optimizer that goes on from a record. This is for the package's own use."""
        optimizer = cls.__new__(cls)
        cls._attach(optimizer, record, cache)
        return optimizer

    @classmethod
    def from_driver(cls, driver: Driver) -> Self:
        """Make an optimizer that shows a driver's run to reports and plots. This is for the package's own use."""
        optimizer = cls.__new__(cls)
        cls._use(optimizer, driver)
        return optimizer

    @property
    def internals(self) -> Driver:
        """The interface for this package's adapters, plots and study layer. It is not public."""
        return self._driver

    def _attach(self, record: Record, cache: Cache | None) -> None:
        settings = record.settings
        options = resolve(self.OPTIONS, settings.preset, settings.options, max(record.space.dimension, 1))
        kind = self._search_class(record)
        if record.related and not kind.USES_MODEL:
            raise ValueError("related studies need the default algorithm, TAMEDA with preset='default'")
        self._use(Driver(record, kind, options, cache))

    def _use(self, driver: Driver) -> None:
        self._record = driver.record
        self._driver = driver

    @classmethod
    def _algorithm_name(cls) -> str:
        """Return the name that is saved. A subclass is saved as the algorithm that it extends."""
        ours = (kind.__name__ for kind in cls.__mro__ if kind.__module__.startswith(f"{__package__}."))
        return next((name for name in ours if name in ALGORITHM_NAMES), cls.__name__)

    def _search_class(self, record: Record) -> type[Search]:
        return self.SEARCH

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if name not in ("_record", "_driver")}
        return to_state(self._record, self._driver.cache()) | {"attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(attributes_of_subclass(state))
        self._attach(*from_state(state, self._algorithm_name()))

    @overload
    def ask(self, n: None = None, *, fixed: SomeSettings | None = None, shared: Shared | None = None) -> PointT: ...

    @overload
    def ask(
        self, n: int | np.integer[Any], *, fixed: SomeSettings | None = None, shared: Shared | None = None
    ) -> PointsT: ...

    def ask(
        self, n: int | np.integer[Any] | None = None, *, fixed: SomeSettings | None = None, shared: Shared | None = None
    ) -> PointT | PointsT:
        """Propose points to evaluate. They are pending until their results are told.

        Args:
            n: The number of points. Without it, one point is returned by itself.
            fixed: Values that all these points share, by the parameter's name or place.
            shared: Parameters that have one value in all these points, such as the temperature of a plate. The search
                chooses that value.

        Returns:
            One point, or `n` of them: an array of shape (n, D) or a list of dicts.

        Raises:
            ValueError: If `n` is negative or too large, a parameter is unknown or both fixed and shared, or no valid
                point has the `fixed` values.
        """
        space = self._record.space
        held = self._held(fixed)
        count = batch_size(1 if n is None else n, space)
        asked = self._driver.ask(count, held, read_shared(space, shared, held, "shared"))
        points = space.to_points(asked.rows)
        return points[0] if n is None else points

    def _held(self, fixed: SomeSettings | None) -> Array | None:
        if fixed is None or not len(fixed):
            return None
        return read_some(self._record.space, fixed, "fixed")

    def tell(
        self,
        x: PointLike,
        value: Values = NOT_GIVEN,
        *,
        residuals: Values = None,
        constraints: Values = None,
        stderr: Values = None,
        evaluation_cost: Values = None,
        strict: bool = True,
    ) -> None:
        """Report the results of one point or of several, asked for or not, in any order.

        Args:
            x: A point, a sequence of points, or a data frame.
            value: Its value, or one for each. NaN, None and +inf (-inf when maximizing) mean that it failed.
                A dict gives all that was measured by name. An absent key was not measured, and an outcome that no
                goal uses is kept.
            residuals: A fit's residuals, in place of `value`. The value is then the sum of their squares.
            constraints: Numbers that are all <= 0 where the point is feasible. Feasible points rank first.
            stderr: The standard error of each value, or one for all. It is None where it is not known. A dict
                gives those of any outcomes by name.
            evaluation_cost: What each evaluation really cost, or one number for all, in the unit of any declared costs.
            strict: With False, learn from a point that is outside the bounds or off the step.

        Raises:
            ValueError: If a point is not in the space, or a result has the wrong shape. Nothing is then stored.
            TypeError: If a result is not a number, or neither a value nor residuals are given.
        """
        record = self._record
        rows, single = returned_rows(self._record, x, "x", strict=FLAG("strict", strict))
        reader = ResultReader(record, rows, single)
        told = reader.new_results(aligned(value, x), aligned(residuals, x), aligned(constraints, x), aligned(stderr, x))
        reader.add_costs(told, aligned(evaluation_cost, x))
        if not len(rows):
            return
        adds_to_limits = record.goals.limits and told.goals.constraints != record.goals.constraints
        record.set_goals(told.goals)
        if adds_to_limits and record.evaluations:
            self._driver.rebuild()  # the search holds earlier results without the new constraints' columns
        if told.residuals is not None:
            record.residuals.keys = told.residual_keys
        self._finish_telling(self._driver.tell(record.pending.pop_rows(rows), told.outcomes, told.residuals), told)

    def _finish_telling(self, results: Results, told: Measurements) -> None:
        for id_, texts in zip(results.ids.tolist(), told.notes, strict=False):
            if texts:
                self._record.notes.setdefault(id_, {}).update(texts)
        _remark(told.remarks)
        self._warn_if_excluded(results)

    def _warn_if_excluded(self, told: Results) -> None:
        outside = np.flatnonzero(~self._record.space.inside(told.rows))
        if not len(outside):
            return
        reason = self._record.space.why_outside(told.rows[outside[0]])
        if len(outside) > 1:
            reason += f" (and {len(outside) - 1} more; see history.excluded)"
        _LOG.warning("result %d is learned from, but cannot become the best: %s", told.ids[outside[0]], reason)

    def withdraw(self, points: PointLike) -> None:
        """Forget pending points that will never be evaluated. They are not proposed again until more is told.

        Args:
            points: One pending point or several.

        Raises:
            ValueError: If one of them is not pending. None is then withdrawn.
        """
        rows, _ = returned_rows(self._record, points, "points", strict=False)
        ids = self._record.pending.find(rows)
        unknown = np.flatnonzero(ids < 0)
        if len(unknown):
            raise ValueError(f"point {unknown[0]} of points is not pending, so nothing was withdrawn")
        self._record.withdraw(ids.tolist())

    def correct(
        self,
        id: int,
        x: PointLike | None = None,
        value: Values = NOT_GIVEN,
        *,
        constraints: Values = None,
        stderr: Values = NOT_GIVEN,
        evaluation_cost: Values = None,
        strict: bool = True,
    ) -> None:
        """Replace parts of a result that was told wrongly. Whatever is not given stays as it is.

        Args:
            id: The result's id in the history.
            x: Its point.
            value: Its value, or None for a failure. A dict replaces or adds only the outcomes that it names.
            constraints: Its constraints.
            stderr: Its standard error, or None if that is not known.
            evaluation_cost: What it cost.
            strict: With False, accept a point that is outside the bounds or off the step.

        Raises:
            ValueError: If no result has this id, or `tell` would refuse the new parts.
        """
        record = self._record
        old = record.by_ids([id])
        rows = old.rows if x is None else record.space.to_rows(x, strict=strict)[0]
        if len(rows) != 1:
            raise ValueError(f"x must be one point, got {len(rows)}")
        reader = ResultReader(record, rows, single=True)
        told = reader.correction(old.outcomes, value, constraints, stderr)
        reader.add_costs(told, evaluation_cost)
        record.set_goals(told.goals)
        record.correct(old.ids, rows, told.outcomes)
        self._driver.rebuild()
        self._finish_telling(record.by_ids([id]), told)

    def delete(self, ids: int | Sequence[int] | Array) -> None:
        """Remove results.

        Args:
            ids: Their ids in the history.

        Raises:
            ValueError: If no result has one of these ids. None is then removed.
        """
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
        """Go on with other bounds, steps, choices or conditions, or with more parameters, and keep every result.

        Args:
            bounds: The new parameters, in the same form as the old ones.
            rules: If given, they replace the old ones.
            fill: For each new parameter, the value that it had in the earlier results.
            candidates: If given, they replace the old ones.

        Raises:
            ValueError: If a parameter is missing, has changed its kind or lacks its `fill`. Nothing is then changed.
        """
        change_space(self._record, bounds, rules, fill, candidates)
        if rules:
            warn_of_short_lists(self._record.space.rules, self._record.space.width)
        self._attach(self._record, None)

    def change_goals(
        self,
        *,
        objectives: Directions | None = None,
        maximize: bool | None = None,
        thresholds: Thresholds | None = None,
        outcome_constraints: Ranges | None = None,
        outcome_bounds: Ranges | None = None,
    ) -> None:
        """Go on with other goals, which apply to all earlier results too.

        Each argument is as in the constructor. One that is given replaces the old one whole, and `{}` clears it.

        Args:
            objectives: The new objectives. Directions without names are those of the present objectives.
            maximize: The direction of all objectives.
            thresholds: The new thresholds. Without them, an objective that keeps its direction keeps its threshold.
            outcome_constraints: The new limits. Those that are told as `constraints=` stay.
            outcome_bounds: The new physical bounds.

        Raises:
            ValueError: If the constructor would refuse these goals. Nothing is then changed.
        """
        stated = GoalArguments(objectives, maximize, thresholds, outcome_constraints, outcome_bounds)
        remarks = change_goals(self._record, stated)
        self._attach(self._record, None)
        _remark(remarks)

    @property
    def front(self) -> Front[PointsT]:
        """The feasible results that no other beats in every objective."""
        return front_of(self._record)

    @property
    def predicted_front(self) -> Front[PointsT]:
        """The front by the model's values of the results, so that no point is on it by a lucky measurement."""
        return predicted_front(self._driver)

    def _needs_one_objective(self, name: str) -> None:
        count = len(self._record.goals.objectives)
        if count > 1:
            raise ValueError(f"a run with {count} objectives has no {name}: its best trade-offs are in `front`")

    @property
    def best_x(self) -> PointT | None:
        """The best point told so far, or None before any success."""
        self._needs_one_objective("best_x")
        return self._first(self._record.best.rows)

    @property
    def best_value(self) -> float:
        """The value at `best_x`, as it was measured. Before any success it is +inf, or -inf when maximizing."""
        self._needs_one_objective("best_value")
        if len(self._record.best):
            return float(self._record.best.values[0, 0])
        return float(self._record.goals.objectives.signs[0]) * np.inf

    @property
    def best_violation(self) -> float:
        """The sum of the positive constraints at `best_x`, which is zero if it is feasible."""
        return self._record.best_key[0]

    def recommend(self, *, fixed: SomeSettings | None = None) -> PointT | None:
        """Choose the point to use. It is `best_x`, unless the results are noisy and the model knows a better bet.

        Args:
            fixed: Values that the point must have. The model then chooses the other parameters.

        Returns:
            The point, or None before any success.

        Raises:
            ValueError: If the run has several objectives, or no valid point has the `fixed` values.
        """
        self._needs_one_objective("recommendation")
        return self._first(self._driver.recommend(self._held(fixed)))

    def predict(self, points: PointLike, *, noise: bool = True, objective: str | int | None = None) -> tuple[Any, Any]:
        """Predict a new measurement, by a model of the results. The prediction respects `outcome_bounds`.

        Args:
            points: One point or several.
            noise: With False, the deviation is that of the true value, without the noise of a measurement.
            objective: The name of any outcome, or an objective's place. Without it, all objectives are predicted.

        Returns:
            The mean and the standard deviation: two numbers for one point, or two arrays (n,) for several.
            Several objectives add a last axis. For a `Target` they are of the outcome, not of its distance.

        Raises:
            ValueError: If the name is unknown, or there are fewer than two successful results.
        """
        prediction = self._predict(points, noise, objective)
        return prediction.mean, prediction.deviation

    def predict_interval(
        self, points: PointLike, *, noise: bool = True, objective: str | int | None = None
    ) -> tuple[Any, Any]:
        """Predict the interval that holds a new measurement with a probability of 95%. It lies within `outcome_bounds`.

        Args:
            points: One point or several.
            noise: With False, the interval is that of the true value, without the noise of a measurement.
            objective: The name of any outcome, or an objective's place. Without it, all objectives are predicted.

        Returns:
            The lower and the upper end, each in the shape of the mean from `predict`. They need not be equally far
            from that mean.

        Raises:
            ValueError: If the name is unknown, or there are fewer than two successful results.
        """
        prediction = self._predict(points, noise, objective)
        return prediction.low, prediction.high

    def _predict(self, points: PointLike, noise: bool, objective: str | int | None) -> Prediction:
        rows, single = self._record.space.to_rows(points, "points", strict=False)
        predictions = [each.predict(rows, FLAG("noise", noise)) for each in self._predictors(objective)]
        fields = np.array(predictions[0]) if len(predictions) == 1 else np.stack(predictions, axis=-1)
        return Prediction(*(fields[:, 0] if single else fields))

    def _predictors(self, objective: str | int | None) -> list[Predictor]:
        record = self._record
        outputs = objectives_of(record) if objective is None else [find_output(record, objective)]
        return [predictor(self._driver.model, output, record.space) for output in outputs]

    def importances(self, objective: str | int | None = None) -> dict[str, float]:
        """Find each parameter's share in how much a predicted value varies over the space.

        Args:
            objective: The name of any outcome, or an objective's place. Without it, the shares for several
                objectives are averaged.

        Returns:
            The shares by the parameters' names. They sum to one.

        Raises:
            ValueError: If the name is unknown, or there are fewer than two successful results.
        """
        shares = np.mean([importances(each) for each in self._predictors(objective)], axis=0)
        return dict(zip(self._record.space.names, shares.tolist(), strict=True))

    def relatedness(self) -> list[float]:
        """Return how far each of the `related` studies agrees with this one, in their order.

        Returns:
            A number from -1 (opposite) to 1 (alike) for each. It is near zero for an unrelated study, and while
            this one has few results.
        """
        return relatedness(self._driver.model)

    def cross_validate(self, objective: str | int | None = None) -> CrossValidation:
        """Check how well the model predicts each result from the results at other points.

        Args:
            objective: The name of any outcome, or an objective's place. Several objectives need it.

        Returns:
            The predictions beside the measured values, and two figures of merit.

        Raises:
            ValueError: If the name is unknown or missing, or there are fewer than two successful results.
        """
        output = find_output(self._record, objective)
        return cross_validate(predictor(self._driver.model, output, self._record.space))

    def should_stop(self) -> bool:
        """Judge whether more evaluations are unlikely to pay.

        Returns:
            True if the later half of the evaluations gained little, and the model expects little of another.

        Raises:
            ValueError: If the optimizer keeps no history.
        """
        return should_stop(self._driver)

    def _first(self, rows: Array) -> PointT | None:
        return self._record.space.to_points(rows)[0] if len(rows) else None

    @property
    def n_evaluations(self) -> int:
        """The number of results told, failures included."""
        return self._record.evaluations

    @property
    def pending(self) -> PointsT:
        """The points that were asked for and not yet told, oldest first."""
        return self._record.space.to_points(self._record.pending.table().rows)

    @property
    def history(self) -> History[PointsT] | None:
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
        """Write the whole run to a file for `load`. The file holds either its old content or the new, never a mix.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            OSError: If it cannot be written.
            TypeError: If a choice is not a string, a number, None or a tuple of them.
        """
        write_run(path, self._record, self._driver.cache())

    def __repr__(self) -> str:
        is_single = len(self._record.goals.objectives) == 1
        best = f"best value {self.best_value:.6g}" if is_single else f"{len(self.front.values)} on the front"
        return f"<{type(self).__name__}: {self._record.evaluations} evaluations, {best}>"

    def _repr_html_(self) -> str:
        return summary_html(self._record)


def _remark(remarks: list[str]) -> None:
    for remark in remarks:
        _LOG.warning("%s", remark)


def batch_size(count: Any, space: Space) -> int:
    """Check the number of points that a caller asks for."""
    count = _BATCH("n", count)
    most = MAX_BATCH_NUMBERS // space.width
    if count > most:
        raise ValueError(f"n must be at most {most} with {space.width} parameters, got {count}")
    return count

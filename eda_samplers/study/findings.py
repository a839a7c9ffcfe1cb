"""Works out what a study has found, and how sure that is."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analysis.front import Front, front_of, predicted_front
from ..analysis.outputs import Output, constraints_of, objectives_of, outcomes_of
from ..analysis.prediction import Predictor, predictor
from ..analysis.relatedness import relatedness
from ..analysis.reporting import accuracy_of, is_reportable, needs_predicted_front
from ..analysis.sensitivity import importances
from ..analysis.stopping import expected_gain, should_stop
from ..common.arrays import Array
from ..fitting.summary import current_summary, stored_summary
from ..record.columns import candidate_columns, columns_of
from ..record.record import Record
from ..record.related import matched
from ..search.driver import Driver
from .finding_types import (
    Best,
    Constraint,
    Estimate,
    Findings,
    FrontPoint,
    ModelCheck,
    Objective,
    PendingPoint,
    Point,
    Progress,
    Recommendation,
    Related,
    ResultRow,
    ResultsTable,
    Trend,
)
from .replicates import results_at
from .trend import recent_count, trend_of

MOST_MODELLED_CONSTRAINTS = 20


def findings(driver: Driver) -> Findings:
    """Return the findings of a run that keeps its history. This fits models, but changes no later point."""
    record = driver.record
    objectives = objectives_of(record, "result")
    outputs = [*objectives, *constraints_of(record)[:MOST_MODELLED_CONSTRAINTS]]
    reportable = [output for output in outputs if is_reportable(driver.model, output)]
    models = {output.name: predictor(driver.model, output, record.space) for output in reportable}
    checks = {name: _check(record, name, model) for name, model in models.items()}

    best = None
    recommendation = None
    constraints: tuple[Constraint, ...] = ()
    front: tuple[FrontPoint, ...] = ()
    front_by_model = None
    gain = None
    if len(objectives) > 1:
        front = _front_points(record, front_of(record))
        if front and needs_predicted_front(driver.model):
            front_by_model = _front_points(record, predicted_front(driver))
    elif len(driver.model.record.best):
        row = driver.recommend()
        best = _best(record) if len(record.best) else None
        estimate = _estimate(driver, models.get(objectives[0].name), row)
        recommendation = Recommendation(_points(record, row)[0], estimate)
        constraints = _constraints(driver, models, row)
        if best is not None and _are_credible(outputs, checks) and not record.is_fit:
            gain = expected_gain(driver)

    # A fit's errors are those of all its parameters, so they do not hold when some are fixed.
    has_fit = stored_summary(record) is not None and not record.space.is_restricted
    fit = current_summary(record) if has_fit else None
    return Findings(
        algorithm=record.settings.algorithm,
        objectives=_objectives(record),
        free_parameters=record.space.box.dimension,
        evaluations=len(record.told),
        failures=int(record.told.is_failed.sum()),
        pending=_pending(record),
        exclusions=record.exclusions(record.told),
        best=best,
        recommendation=recommendation,
        constraints=constraints,
        front=front,
        predicted_front=front_by_model,
        models=tuple(checks.values()),
        importances=_mean_importances(objectives, checks),
        progress=_progress(driver, gain),
        fit=fit,
        has_outdated_fit=has_fit and fit is None,
        related=_related(driver),
        fixed=held_settings(record),
    )


def held_settings(record: Record) -> dict[str, Any]:
    """Return the values that a record's space is restricted to, by name."""
    space = record.space
    if space.held is None:
        return {}
    labels = space.labels(space.low)
    return {space.names[column]: labels[column] for column in np.flatnonzero(space.held.is_held)}


def results_table(record: Record) -> ResultsTable:
    """Return every result. A long run's table is costly, so it is no part of the `findings`."""
    columns = columns_of(record, "result")
    # An export has NaN for some outcomes that were not measured. Here NaN means only a failure.
    for output in outcomes_of(record, "result"):
        if output.name in columns and output.name not in record.space.names:
            is_told = record.told.outcomes.select([output.outcome]).is_told[:, 0]
            cells = zip(columns[output.name], is_told, strict=True)
            columns[output.name] = [cell if has_cell else "" for cell, has_cell in cells]
    best_ids = set(record.best.ids.tolist())
    lines = zip(*columns.values(), strict=True)
    rows = tuple(
        ResultRow(id_, cells, is_best=id_ in best_ids)
        for id_, cells in zip(record.told.ids.tolist(), lines, strict=True)
    )
    return ResultsTable(tuple(columns), rows)


def _objectives(record: Record) -> tuple[Objective, ...]:
    objectives = record.goals.objectives
    return tuple(
        Objective(name, is_named=bool(objectives.names), is_maximized=is_maximized, target=objectives.target_of(name))
        for name, is_maximized in zip(objectives.outcomes, objectives.maximize, strict=True)
    )


def _related(driver: Driver) -> tuple[Related, ...]:
    record = driver.model.record
    return tuple(
        Related(study.name, len(study), agreement, tuple(matched(study, record.space, record.goals).remarks))
        for study, agreement in zip(record.related, relatedness(driver.model), strict=True)
    )


def _points(record: Record, rows: Array) -> list[Point]:
    space = record.space
    columns = candidate_columns(record, space.unrounded_points(space.canonical(rows)))
    points = []
    for place, settings in enumerate(space.to_dicts(rows)):
        notes = {heading: cells[place] for heading, cells in columns.items() if cells[place] != ""}
        points.append(Point(settings, notes))
    return points


def _pending(record: Record) -> tuple[PendingPoint, ...]:
    pending = record.pending.table()
    points = _points(record, pending.rows)
    return tuple(PendingPoint(id_, point) for id_, point in zip(pending.ids.tolist(), points, strict=True))


def _check(record: Record, name: str, model: Predictor) -> ModelCheck:
    accuracy = accuracy_of(model)
    shares = None
    if not accuracy.is_poor:
        held = held_settings(record)
        pairs = zip(record.space.names, importances(model).tolist(), strict=True)
        shares = {parameter: share for parameter, share in pairs if parameter not in held}
    return ModelCheck(name, accuracy, doubted=tuple(model.doubted.tolist()), importances=shares)


def _are_credible(outputs: list[Output], checks: Mapping[str, ModelCheck]) -> bool:
    return all(output.name in checks and not checks[output.name].accuracy.is_poor for output in outputs)


def _mean_importances(objectives: list[Output], checks: Mapping[str, ModelCheck]) -> dict[str, float] | None:
    all_shares = []
    for objective in objectives:
        check = checks.get(objective.name)
        if check is None or check.importances is None:
            return None
        all_shares.append(check.importances)
    return {name: float(np.mean([shares[name] for shares in all_shares])) for name in all_shares[0]}


def _front_points(record: Record, front: Front) -> tuple[FrontPoint, ...]:
    ids = front.ids.tolist()
    points = _points(record, record.by_ids(ids).rows)
    names = record.goals.objectives.outcomes
    return tuple(
        FrontPoint(id_, point, dict(zip(names, values, strict=True)))
        for id_, point, values in zip(ids, points, front.values.tolist(), strict=True)
    )


def _best(record: Record) -> Best:
    best = record.best
    replicates = results_at(record, best.rows)
    values = replicates.values[replicates.has_objectives, 0]
    others = [name for name in best.outcomes.names if name not in record.goals.outcomes]
    measured = zip(others, best.outcomes.select(others).values[0].tolist(), strict=True)
    return Best(
        id=best.ids.item(),
        point=_points(record, best.rows)[0],
        value=best.values.item(),
        is_feasible=best.violations.item() == 0,
        replicates=len(values),
        replicate_mean=float(values.mean()),
        is_undecided=bool(best.is_undecided.item()),
        other_outcomes={name: value for name, value in measured if not math.isnan(value)},
    )


def _constraints(driver: Driver, models: Mapping[str, Predictor], recommended: Array) -> tuple[Constraint, ...]:
    constraints = []
    for output in constraints_of(driver.record):
        assert output.limit is not None
        measured = driver.record.best.outcomes.select([output.outcome]).values
        at_best = measured.item() if measured.size else math.nan
        estimate = _estimate(driver, models.get(output.name), recommended)
        constraints.append(Constraint(output.name, output.limit, at_best, estimate))
    return tuple(constraints)


def _estimate(driver: Driver, model: Predictor | None, row: Array) -> Estimate | None:
    """Estimate the true value at a row. There is no estimate without a model, or if the only result is doubted."""
    if model is None:
        return None
    results = results_at(driver.record, row)
    if len(results) == 1 and results.ids[0] in model.doubted and not driver.record.is_fit:
        return None

    output = model.output
    modelled = results[np.isin(results.ids, model.ids)]
    if len(modelled) and model.noise.is_exact:
        return _exact_estimate(float(output.values(modelled)[0]), output)

    mean, deviation, low, high = (field.item() for field in model.predict(row, noise=False))
    probability = None
    if output.limit is not None:
        probability = model.probability_within(row).item()
    least, most = output.bounds
    reaches_bound = min(mean - least, most - mean) < high - low
    return Estimate(mean, deviation, low, high, reaches_bound, probability)


def _exact_estimate(value: float, output: Output) -> Estimate:
    if output.limit is None:
        return Estimate(value, deviation=0.0, low=value, high=value)
    is_within = all(sign * (value - end) <= 0 for sign, end in output.limit.ends)
    return Estimate(value, deviation=0.0, low=value, high=value, probability=1.0 if is_within else 0.0)


def _progress(driver: Driver, gain: float | None) -> Progress | None:
    record = driver.record
    if not len(record.best):
        return None
    latest_best = int(np.flatnonzero(np.isin(record.told.ids, record.best.ids))[-1])
    since_best = len(record.told) - 1 - latest_best
    is_likely_to_pay = not should_stop(driver)
    trend = trend_of(record)
    if trend is Trend.IMPROVING and not is_likely_to_pay:  # the stopping rule can tell a gain from luck
        trend = Trend.STALLED
    return Progress(
        evaluations_since_best=since_best,
        is_best_recent=since_best < recent_count(record),
        trend=trend,
        is_likely_to_pay=is_likely_to_pay,
        expected_gain=gain,
    )

"""Works out what a study has found, and how sure that is."""

from collections.abc import Mapping

import numpy as np

from ..analysis.front import Front, front_of, predicted_front
from ..analysis.outputs import Output, constraints_of, objectives_of
from ..analysis.prediction import Predictor, predictor
from ..analysis.reporting import accuracy_of, is_reportable, needs_predicted_front
from ..analysis.sensitivity import importances
from ..analysis.stopping import expected_gain, should_stop
from ..common.arrays import Array
from ..fitting.summary import current_summary, stored_summary
from ..record.columns import candidate_columns, columns_of
from ..record.record import Record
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
    models = {output.name: predictor(driver.model, output) for output in outputs if is_reportable(driver.model, output)}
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
    elif len(record.best):
        best = _best(record)
        row = driver.recommend()
        estimate = _estimate(driver, models.get(objectives[0].name), row)
        recommendation = Recommendation(_points(record, row)[0], estimate)
        constraints = _constraints(driver, models, row)
        if _are_credible(outputs, checks) and not record.is_fit:
            gain = expected_gain(driver)

    fit = current_summary(record)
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
        has_outdated_fit=fit is None and stored_summary(record) is not None,
    )


def results_table(record: Record) -> ResultsTable:
    """Return every result. A long run's table is costly, so it is no part of the `findings`."""
    columns = columns_of(record, "result")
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
        Objective(name, is_named=bool(objectives.names), is_maximized=is_maximized)
        for name, is_maximized in zip(objectives.outcomes, objectives.maximize, strict=True)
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
        shares = dict(zip(record.space.names, importances(model).tolist(), strict=True))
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
    values = replicates.values[~replicates.is_failed, 0]
    return Best(
        id=best.ids.item(),
        point=_points(record, best.rows)[0],
        value=best.values.item(),
        is_feasible=best.violations.item() == 0,
        replicates=len(values),
        replicate_mean=float(values.mean()),
    )


def _constraints(driver: Driver, models: Mapping[str, Predictor], recommended: Array) -> tuple[Constraint, ...]:
    constraints = []
    for output in constraints_of(driver.record):
        assert output.limit is not None
        at_best = driver.record.best.outcomes.select([output.outcome]).values.item()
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

    mean, deviation = model.predict(row, noise=False)
    probability = None
    if output.limit is not None:
        probability = model.probability_within(row).item()
    return Estimate(mean.item(), deviation.item(), probability)


def _exact_estimate(value: float, output: Output) -> Estimate:
    if output.limit is None:
        return Estimate(value, deviation=0.0)
    is_within = all(sign * (value - end) <= 0 for sign, end in output.limit.ends)
    return Estimate(value, deviation=0.0, probability=1.0 if is_within else 0.0)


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

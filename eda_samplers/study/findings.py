"""What a run has found and how sure that is, as plain data. `status --json` prints it."""

from typing import Any

import numpy as np

from ..analysis.front import Front, front_of, predicted_front
from ..analysis.outputs import Output, constraints_of, objectives_of
from ..analysis.prediction import Predictor, count_results, predictor
from ..analysis.sensitivity import importances
from ..analysis.stopping import expected_gain, should_stop
from ..analysis.validation import cross_validate, explained, rating
from ..common.arrays import Array
from ..record.record import Record
from ..search.driver import Driver
from ..search.recommendation import seems_noisy
from ..sheets.output import point_records

LATELY = (5, 10)  # a search is improving if its best came within 5 D + 10 evaluations
LEAST_MODELLED = 4
MOST_CONSTRAINTS = 20  # that are modelled


def findings(driver: Driver) -> dict[str, Any]:
    record = driver.record
    told = record.told
    objectives = record.goals.objectives
    pending = record.pending.table()
    since = len(told) - 1 - int(np.flatnonzero(np.isin(told.ids, record.best.ids))[-1]) if len(record.best) else None
    outputs = [*objectives_of(record, "result"), *constraints_of(record)[:MOST_CONSTRAINTS]]
    models = {
        output.name: predictor(driver.model, output)
        for output in outputs
        if count_results(driver.model, output) >= LEAST_MODELLED
    }
    checks = {name: _check(record, model) for name, model in models.items()}
    shares = [checks.get(output.name, {}).get("importances") or {} for output in outputs[: len(objectives)]]
    facts: dict[str, Any] = {
        "algorithm": record.settings.algorithm,
        "maximize": objectives.maximize[0] if len(objectives) == 1 else list(objectives.maximize),
        "evaluations": len(told),
        "failed": int(np.isnan(told.values).any(1).sum()),
        "best": None,
        "recommendation": None,
        "importances": {n: float(np.mean([each[n] for each in shares])) for n in record.space.names}
        if all(shares)
        else None,
        "likely_to_pay": None if since is None else not should_stop(driver),
        "evaluations_since_best": since,
        "improving": None if since is None else since < LATELY[0] * record.space.dimension + LATELY[1],
        "pending": point_records(record.space, pending.ids, pending.rows),
        "models": checks,
        "excluded": record.exclusions(told),
    }
    if len(objectives) > 1:
        facts["front"] = _front_records(record, front_of(record))
        is_modelled = all(output.name in models for output in outputs[: len(objectives)])
        if (
            is_modelled
            and facts["front"]
            and any(_is_noisy(driver, models[each.name]) for each in outputs[: len(objectives)])
        ):
            facts["predicted_front"] = _front_records(record, predicted_front(driver))
    elif len(record.best):
        facts |= _best_and_recommendation(driver, outputs, models)
        is_credible = all(checks.get(output.name, {}).get("rating") in ("well", "roughly") for output in outputs)
        facts["expected_gain"] = expected_gain(driver) if is_credible and not record.is_fit else None
    return facts


def _is_noisy(driver: Driver, model: Predictor) -> bool:
    return seems_noisy(driver.model, model.output.column) or (
        rating(model) == "poorly" and driver.model.noise_levels()[model.output.column] != 0
    )


def _check(record: Record, model: Predictor) -> dict[str, Any]:
    validation = cross_validate(model)
    verdict = rating(model)
    shares = None if verdict == "poorly" else dict(zip(record.space.names, importances(model).tolist(), strict=True))
    return {
        "rating": verdict,
        "explained": explained(model),
        "r2": validation.r2,
        "coverage": validation.coverage,
        "doubted": model.doubted.tolist(),
        "importances": shares,
    }


def _front_records(record: Record, front: Front) -> list[dict[str, Any]]:
    points = point_records(record.space, front.ids, record.by_ids(front.ids.tolist()).rows)
    names = record.goals.objectives.labels("result")
    return [
        point | dict(zip(names, values, strict=True))
        for point, values in zip(points, front.values.tolist(), strict=True)
    ]


def _best_and_recommendation(driver: Driver, outputs: list[Output], models: dict[str, Predictor]) -> dict[str, Any]:
    record = driver.record
    told = record.told
    best = record.best
    twins = told.values[_is_at(record, best.rows) & ~told.is_failed, 0]
    row = driver.recommend()
    recommendation = {"settings": record.space.to_dicts(row)[0]} | _expectation(
        driver, models.get(outputs[0].name), row
    )
    constraints = {}
    for output in constraints_of(record):
        model = models.get(output.name)
        constraints[output.name] = {
            "low": output.limit and output.limit.low,
            "high": output.limit and output.limit.high,
            "at_best": output.offset + output.sign * float(best.constraints[0, output.column - 1]),
        } | _expectation(driver, model, row)
    return {
        "best": point_records(record.space, best.ids, best.rows)[0] | {"result": best.values.item()},
        "feasible": record.best_key[0] == 0,
        "replicates_of_best": {"count": len(twins), "mean": float(twins.mean())},
        "recommendation": recommendation,
        "constraints": constraints,
    }


def _is_at(record: Record, row: Array) -> Array:
    box = record.space.box
    return np.abs(box.to_unit(record.told.rows) - box.to_unit(row)).max(1, initial=0) < 1e-11


def _expectation(driver: Driver, model: Predictor | None, row: Array) -> dict[str, Any]:
    """The true value at a row. Where the only result there is doubted, nothing is claimed."""
    claims: dict[str, Any] = dict.fromkeys(["expected", "deviation"])
    ids = driver.record.told.ids[_is_at(driver.record, row)]
    if model is None or (len(ids) == 1 and ids[0] in model.doubted and not driver.record.is_fit):
        return claims
    output = model.output
    level = driver.model.noise_levels()[output.column]
    is_exact = level == 0 or (np.isnan(level) and driver.record.is_fit)
    if is_exact and (measured := model.members[0].sample.values[np.isin(model.ids, ids)]).size:
        value = output.offset + output.sign * float(measured[0])
        claims = {"expected": value, "deviation": 0.0}
        if limit := output.limit:
            claims["probability"] = float(
                (limit.low is None or limit.low <= value) and (limit.high is None or value <= limit.high)
            )
        return claims
    (mean,), (deviation,) = model.predict(row, noise=False)
    claims = {"expected": float(mean), "deviation": float(deviation)}
    return claims | ({"probability": float(model.probability_within(row)[0])} if output.limit else {})

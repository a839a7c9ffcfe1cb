"""Points and results as tables of floating-point numbers."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..record.goals import Goals
from ..record.origin import ORIGIN, make_origins
from ..record.outcomes import Outcomes, Status
from ..record.results import Asked, Results
from ..space import Space
from ..space.parameters import Categorical

ORIGIN_FIELDS: tuple[str, ...] = ORIGIN.names or ()
FIRST_ORIGIN_FIELDS = 4  # versions 2 and 3 have no others
Tables = dict[str, Array]


def point_tables(name: str, points: Asked | Results) -> Tables:
    return {
        name: np.column_stack([points.ids, points.rows]),
        f"{name}_origins": np.column_stack([points.origins[field] for field in ORIGIN_FIELDS]),
    }


def outcome_tables(name: str, outcomes: Outcomes) -> Tables:
    tables = {f"{name}_values": outcomes.values.copy(), f"{name}_statuses": outcomes.statuses.astype(float)}
    if not np.isnan(outcomes.errors).all():
        tables[f"{name}_stderr"] = outcomes.errors.copy()
    return tables


def read_points(tables: Tables, name: str, space: Space) -> Asked:
    """Read what `point_tables` wrote. Version 1 has no tables of origins."""
    table = tables[name]
    origins = make_origins(len(table))
    if (stored := tables.get(f"{name}_origins")) is not None:
        fields = ORIGIN_FIELDS[: max(stored.shape[1], FIRST_ORIGIN_FIELDS)]
        if stored.shape != (len(table), len(fields)) or not np.isfinite(stored).all():
            raise ValueError("its origins do not match its points")
        origins = make_origins(len(table), **dict(zip(fields, stored.T, strict=True)))
    if not np.isfinite(table[:, 0]).all():
        raise ValueError("it holds ids that are not numbers")
    return Asked(table[:, 0].astype(int), valid_rows(space, table[:, 1:]), origins)


def read_results(tables: Tables, name: str, outcome_names: Sequence[str], space: Space, goals: Goals) -> Results:
    points = read_points(tables, name, space)
    outcomes = read_outcomes(tables, name, outcome_names, len(points.ids))
    return Results(points.ids, points.rows, points.origins, outcomes, goals)


def read_outcomes(tables: Tables, name: str, outcome_names: Sequence[str], count: int) -> Outcomes:
    shape = (count, len(outcome_names))
    values = tables[f"{name}_values"].reshape(shape)
    errors = tables.get(f"{name}_stderr", np.full(shape, np.nan)).reshape(shape)
    statuses = tables[f"{name}_statuses"].reshape(shape)
    outcomes = Outcomes.of(outcome_names, values, errors, is_told=statuses != Status.NOT_MEASURED)
    if (outcomes.statuses != statuses).any():
        raise ValueError("its statuses do not match its values")
    return outcomes


def valid_rows(space: Space, rows: Array) -> Array:
    """Return a checked copy of these rows. A point may be outside the bounds, but every choice must have a label."""
    has_labels = [
        np.isin(rows[:, column], range(len(labeller.choices)))
        for column, labeller in enumerate(space.labellers)
        if isinstance(labeller, Categorical)
    ]
    if rows.shape[1:] != (space.width,) or not np.isfinite(rows).all() or not np.all(has_labels):
        raise ValueError("it holds points that are not in its space")
    return np.array(rows, dtype=float)

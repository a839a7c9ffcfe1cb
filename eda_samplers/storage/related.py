"""Related studies as a header and tables hold them."""

from collections.abc import Sequence

import numpy as np

from ..record.related import Column, RelatedStudy
from .goals import describe_objectives, read_objectives
from .literals import Header, Literal, from_literal
from .tables import Tables, outcome_tables, read_outcomes


def describe_related(studies: Sequence[RelatedStudy], literal: Literal) -> tuple[list[Header], Tables]:
    entries = []
    tables = {}
    for number, study in enumerate(studies):
        parameters = [
            [name, None if column.choices is None else [literal(choice, name) for choice in column.choices]]
            for name, column in study.columns.items()
        ]
        entry = {"name": study.name, "parameters": parameters, "outcomes": list(study.outcomes.names)}
        entries.append(entry | describe_objectives(study.objectives))
        values = [column.values for column in study.columns.values()]
        tables[f"related_{number}"] = np.reshape(values, (len(values), len(study)))
        tables |= outcome_tables(f"related_{number}", study.outcomes)
    return entries, tables


def read_related(entries: list[Header], tables: Tables) -> tuple[RelatedStudy, ...]:
    studies = []
    for number, entry in enumerate(entries):
        table = tables[f"related_{number}"]
        columns = {
            name: _column(values.copy(), choices)
            for (name, choices), values in zip(entry["parameters"], table, strict=True)
        }
        outcomes = read_outcomes(tables, f"related_{number}", entry["outcomes"], table.shape[1])
        studies.append(RelatedStudy(entry["name"], columns, outcomes, read_objectives(entry)))
    return tuple(studies)


def _column(values: np.ndarray, choices: list[object] | None) -> Column:
    if choices is None:
        return Column(values)
    if not np.isin(values[~np.isnan(values)], range(len(choices))).all():
        raise ValueError("a related study holds choices that have no label")
    return Column(values, tuple(map(from_literal, choices)))

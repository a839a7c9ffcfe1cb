"""The columns of other tools' exports, whose headings say what each one is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .verdicts import Role, Verdict

# The headings that stand for the result, if the user names none.
RESULT_HEADINGS = ("value", "mean_test_score", "obj_fn", "response_fn_1")


@dataclass(frozen=True)
class Export:
    """A tool's table.

    Attributes:
        marks: Patterns of headings that are all found in every such table.
        roles: The role of the headings that match each pattern. The first pattern counts.
    """

    tool: str
    marks: tuple[str, ...]
    roles: dict[str, Role]

    def verdict(self, heading: str) -> Verdict | None:
        for pattern, role in self.roles.items():
            if re.fullmatch(pattern, heading, re.DOTALL):
                return Verdict(role, f"by its heading in {self.tool}")
        return None


_EXPORTS = (
    Export(
        tool="Optuna's table",
        marks=("params_.+", "number|state|datetime_start"),
        roles={
            "params_.+": Role.SETTING,
            "number": Role.IDENTITY,
            "values?(_.+)?": Role.OUTCOME,
            "state|duration|datetime_.+|(user_attrs|system_attrs|intermediate_values|distributions)_.+": Role.NOTE,
        },
    ),
    Export(
        tool="scikit-learn's cv_results_",
        marks=("param_.+", "(mean|rank)_test_.+"),
        roles={
            "param_.+": Role.SETTING,
            "rank_test_.+": Role.DERIVED,
            "mean_((test|train)_.+|(fit|score)_time)": Role.OUTCOME,
            # The spread over the folds is mostly shared by all candidates, so it is not the error of one result.
            r"params|iter|n_resources|(std|split\d+)_((test|train)_.+|(fit|score)_time)": Role.NOTE,
        },
    ),
    Export(
        tool="Dakota's table",
        marks=("%?eval_id",),
        roles={
            "%?eval_id": Role.IDENTITY,
            "interface": Role.NOTE,
            r"obj_fn(_\d+)?|(response_fn|least_sq_term|nln_ineq_con|nln_eq_con)_\d+": Role.OUTCOME,
        },
    ),
)


def export_with(headings: Sequence[str]) -> Export | None:
    """Return the tool's table that has these headings, if there is one."""
    for export in _EXPORTS:
        if all(any(re.fullmatch(mark, heading) for heading in headings) for mark in export.marks):
            return export
    return None


def is_a_score(heading: str) -> bool:
    """Return whether the heading is that of a score of scikit-learn, of which larger is always better."""
    return heading.startswith("mean_test_")

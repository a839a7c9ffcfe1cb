"""The arguments of the commands that start and change a run."""

import argparse
from typing import Any

from ...common.options import PRESETS
from ...record.settings import ALGORITHM_NAMES
from .reading import add_reading
from .values import assignment

INIT_EXAMPLES = [
    "init run.eda --from old.xlsx --result-column yield --maximize",
    "init run.eda --from old.xlsx --result-column yield --role area outcome --dry-run",
    "init run.eda --space space.toml",
    "init run.eda --maximize --float temperature 20 80 --int minutes 5 60 --choice solvent water ethanol",
    "init run.eda --float oil 0 1 --float soap 0 1 --step oil 0.05 --rule 'oil + soap <= 1' --objective foam max",
    "init run.eda --float acid 0 1 --objective pH 7 --outcome-bounds pH 0 14",
]
CHANGE_EXAMPLES = [
    "change run.eda --float temperature 20 120 --choice solvent water ethanol toluene",
    "change run.eda --float stirring 0 900 --fill stirring=300",
    "change run.eda --objective price min --constraint 'yield >= 70'",
]


def _add_space(add: Any) -> None:
    add("--space", metavar="FILE", help="a TOML file with the parameters and settings")
    shared = {"dest": "parameters", "action": _AddParameter, "help": "a parameter"}
    for kind in ("float", "log-float", "int", "log-int"):
        add(f"--{kind}", nargs=3, metavar=("NAME", "LOW", "HIGH"), const=kind, **shared)
    add("--choice", nargs="+", metavar=("NAME", "LABEL"), const="choice", **shared)
    add("--levels", nargs="+", metavar=("NAME", "NUMBER"), const="levels", **shared)
    add(
        "--when",
        nargs="+",
        action="append",
        metavar=("NAME", "OTHER=VALUE"),
        help="a parameter exists only with such a value; in `change`, a name alone removes its condition",
    )
    add("--candidates", metavar="FILE", help="a sheet of the only points that exist")
    add(
        "--descriptors",
        nargs=2,
        action="append",
        metavar=("NAME", "FILE"),
        help="a sheet with a row of numbers for each choice of a parameter",
    )
    add("--at-most", nargs="+", action="append", metavar=("K", "NAME"), help="at most K of these are not zero")
    add("--step", nargs=2, action="append", metavar=("NAME", "STEP"), help="a parameter's step; 0 for none")
    add("--rule", action="append", metavar="TEXT", help="such as 'a + 2 * b <= 1' or 'a + b + c = 1'")
    add(
        "--forbid",
        nargs="+",
        action="append",
        type=assignment,
        metavar="NAME=VALUE",
        help="a combination; repeat a name for any of its values",
    )


def _add_goals(add: Any) -> None:
    add("--maximize", action="store_const", const=True, help="look for the largest result")
    add("--minimize", dest="maximize", action="store_const", const=False, help="look for the smallest (the default)")
    add(
        "--objective",
        nargs=2,
        action="append",
        metavar=("NAME", "min|max|TARGET"),
        help="a measured column to make small, large, or as near as possible to a number",
    )
    add("--threshold", nargs=2, action="append", metavar=("NAME", "VALUE"), help="an objective's worst useful value")
    add("--constraint", action="append", metavar="TEXT", help="a measured column and its limit: 'impurity <= 2'")
    add(
        "--outcome-bounds",
        nargs=3,
        action="append",
        metavar=("NAME", "LOW", "HIGH"),
        help="the range that a measured column physically cannot leave; -inf or inf for an open end",
    )


def _add_related(add: Any) -> None:
    add("--related", nargs="+", action="extend", metavar="FILE", help="earlier studies to learn from: runs or sheets")


def add_init(add: Any) -> None:
    add("--from", dest="source", metavar="FILE", help="a sheet of results: infer the parameters from it, and tell it")
    add("--ignore", nargs="+", action="extend", metavar="HEADING", help="columns of that sheet that are only notes")
    add(
        "--role",
        nargs=2,
        action="append",
        metavar=("HEADING", "ROLE"),
        help="what a column is: setting, part, conditional, outcome, error, derived, identity or note",
    )
    add("--mixture", nargs="+", action="append", metavar="HEADING", help="columns that add up to the same in each row")
    add("--blank-is-zero", nargs="+", action="extend", metavar="HEADING", help="columns whose empty cells mean zero")
    add("--stderr-column", action="append", metavar="HEADING", help="the column of a result's standard error")
    add("--dry-run", action="store_true", help="show the run that would be started, and create nothing")
    add("--write-space", metavar="FILE", help="also write the parameters and settings as a TOML file, to edit")
    _add_space(add)
    _add_goals(add)
    add("--result-column", metavar="NAME", help="the result's heading in sheets (default: result)")
    add("--algorithm", metavar="NAME", help=f"one of {', '.join(ALGORITHM_NAMES)} (default: the first)")
    add("--preset", choices=PRESETS)
    add("--option", action="append", type=assignment, metavar="NAME=VALUE", help="an option of the algorithm")
    add("--seed", type=int)
    add("--budget", type=int, help="the number of evaluations planned")
    _add_related(add)
    add_reading(add)


def add_change(add: Any) -> None:
    _add_space(add)
    add("--fill", action="append", type=assignment, metavar="NAME=VALUE", help="a new parameter's value so far")
    add_reading(add)
    add("--no-rules", action="store_true", help="drop all rules; any that is given replaces them too")
    _add_goals(add)
    add("--no-constraints", action="store_true", help="drop all constraints; any that is given replaces them too")
    add("--no-thresholds", action="store_true", help="likewise for the thresholds")
    add("--no-outcome-bounds", action="store_true", help="likewise for the bounds of measured columns")
    _add_related(add)
    add("--no-related", action="store_true", help="drop the related studies that the run has")


class _AddParameter(argparse.Action):
    """Keeps parameters of all kinds in one list, in the order given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        namespace.parameters = [*(namespace.parameters or ()), (self.const, *values)]

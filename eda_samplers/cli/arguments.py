"""The commands' arguments and help."""

import argparse
import re
from typing import Any

from .. import __version__
from ..common.options import PRESETS
from ..record.settings import ALGORITHM_NAMES

PLOTS = [
    *("convergence", "coordinates", "parallel", "model", "ranking", "effects", "surface", "validation"),
    *("front", "hypervolume"),
]
LATER_FLAGS = {
    *("--from", "--ignore", "--levels", "--candidates", "--fill", "--predict", "--stderr", "--stderr-column"),
    *("--template", "--result-file", "--at-most"),
}
READING_FLAGS = {"--percent", "--censored", "--sheet"}
EXAMPLES = {
    "init": [
        "init run.eda --from old.xlsx --result-column yield --maximize",
        "init run.eda --space space.toml",
        "init run.eda --maximize --float temperature 20 80 --int minutes 5 60 --choice solvent water ethanol",
        "init run.eda --float oil 0 1 --float soap 0 1 --step oil 0.05 --rule 'oil + soap <= 1' --objective foam max",
    ],
    "ask": [
        "ask run.eda -n 8 -o monday.csv",
        "ask run.eda -n 4 --fixed temperature=60 -o oven.xlsx",
        "ask run.eda --json",
    ],
    "tell": [
        "tell run.eda monday.csv",
        "tell run.eda --id 3 --result 0.82",
        "tell run.eda --id 3 --result 0.28 --correct",
    ],
    "run": [
        "run run.eda --budget 200 --jobs 4 --timeout 600 -- ./simulate --width {width} {height}",
        "run run.eda --budget 200 --template amplifier.cir --keep runs -- ngspice -b amplifier.cir",
    ],
    "predict": ["predict run.eda ideas.csv", "predict run.eda ideas.xlsx -o predicted.xlsx"],
    "report": ["report run.eda -o report.html"],
    "change": [
        "change run.eda --float temperature 20 120 --choice solvent water ethanol toluene",
        "change run.eda --float stirring 0 900 --fill stirring=300",
    ],
    "withdraw": ["withdraw run.eda 7 8", "withdraw run.eda --all"],
    "delete": ["delete run.eda 5"],
    "status": ["status run.eda"],
    "export": ["export run.eda -o history.csv"],
    "plot": ["plot run.eda", "plot run.eda --kind model --parameters temperature minutes -o model.png"],
}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eda-samplers",
        description="Optimize an experiment or a simulation from a spreadsheet or a shell script.",
        **_with_examples([lines[0] for lines in EXAMPLES.values()]),
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", parser_class=_Parser)

    def command(name: str, purpose: str, json: bool = False) -> Any:
        sub = subparsers.add_parser(name, help=purpose, description=purpose, **_with_examples(EXAMPLES[name]))
        # argparse would take -1e-3 and -inf for flags.
        sub._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)  # noqa: SLF001
        sub.add_argument("run", metavar="RUN", help="the run's file")
        if json:
            sub.add_argument("--json", action="store_true", help="write JSON")
        sub.set_defaults(command=name, parser=sub)
        return sub.add_argument

    _add_init(command("init", "start a run"))

    add = command("ask", "get points to evaluate, as a sheet with an empty result column", json=True)
    add("-n", type=int, default=1, help="how many (default: 1)")
    _add_output(add)
    add(
        "--fixed", action="append", type=_assignment, metavar="NAME=VALUE", help="a setting that all these points share"
    )
    add("--pending", action="store_true", help="list the points that are still out, and ask for no new ones")

    add("--predict", action="store_true", help="add the model's prediction for each point")
    _add_tell(command("tell", "report results: all of a file, or none if any row is bad", json=True))

    _add_run(
        command("run", "evaluate points with the command after --, which prints NAME = VALUE or ends in the result")
    )
    add = command("change", "change bounds, steps, choices or rules, and keep every result")
    _add_space(add)
    add("--fill", action="append", type=_assignment, metavar="NAME=VALUE", help="a new parameter's value so far")
    _add_reading(add)
    add("--no-rules", action="store_true", help="drop all rules; any that is given replaces them too")

    add = command("withdraw", "forget pending points that will never be evaluated")
    add("ids", nargs="*", type=int, metavar="ID")
    add("--all", action="store_true")

    command("delete", "remove wrong results")("ids", nargs="+", type=int, metavar="ID")
    command("status", "show the recommendation, what matters, what is pending and whether to go on", json=True)

    add = command("predict", "add the model's predictions to a sheet of settings", json=True)
    add("file", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    _add_output(add)
    _add_reading(add)
    add = command("report", "write one HTML page with the recommendation, the model's check, plots and all results")
    add("-o", "--output", metavar="FILE", help="default: RUN-report.html")
    add = command("export", "write every evaluation, with its notes", json=True)
    _add_output(add)
    add("--force", action="store_true", help="overwrite that file")

    add = command("plot", "draw the run")
    add("--kind", choices=PLOTS, help="default: convergence, or the front of several objectives")
    add("--parameters", nargs="+", metavar="NAME", help="the two axes of a plot, or the parameters to show")
    add("--objective", metavar="NAME", help="the objective or the constraint to show (default: the first)")
    add("-o", "--output", metavar="FILE", help="a PNG, PDF or SVG file (default: RUN-KIND.png)")
    return parser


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
        help="a parameter exists only with such a value",
    )
    add("--candidates", metavar="FILE", help="a sheet of the only points that exist")
    add("--at-most", nargs="+", action="append", metavar=("K", "NAME"), help="at most K of these are not zero")
    add("--step", nargs=2, action="append", metavar=("NAME", "STEP"), help="a parameter's step; 0 for none")
    add("--rule", action="append", metavar="TEXT", help="such as 'a + 2 * b <= 1' or 'a + b + c = 1'")
    add(
        "--forbid",
        nargs="+",
        action="append",
        type=_assignment,
        metavar="NAME=VALUE",
        help="a combination; repeat a name for any of its values",
    )


def _add_init(add: Any) -> None:
    add("--from", dest="source", metavar="FILE", help="a sheet of results: infer the parameters from it, and tell it")
    add("--ignore", nargs="+", action="extend", metavar="HEADING", help="columns of that sheet that are only notes")
    add("--write-space", metavar="FILE", help="also write the parameters and settings as a TOML file, to edit")
    _add_space(add)
    add("--maximize", action="store_const", const=True, help="look for the largest result")
    add("--minimize", dest="maximize", action="store_const", const=False, help="look for the smallest (the default)")
    add("--result-column", metavar="NAME", help="its heading in sheets (default: result)")
    add("--objective", nargs=2, action="append", metavar=("NAME", "min|max"), help="one of several results")
    add("--threshold", nargs=2, action="append", metavar=("NAME", "VALUE"), help="an objective's worst useful value")
    add("--constraint", action="append", metavar="TEXT", help="a measured column and its limit: 'impurity <= 2'")
    add("--algorithm", metavar="NAME", help=f"one of {', '.join(ALGORITHM_NAMES)} (default: the first)")
    add("--preset", choices=PRESETS)
    add("--option", action="append", type=_assignment, metavar="NAME=VALUE", help="an option of the algorithm")
    add("--seed", type=int)
    add("--budget", type=int, help="the number of evaluations planned")
    _add_reading(add)


def _add_run(add: Any) -> None:
    add("--budget", type=int, help="stop at so many evaluations, earlier ones included")
    add("--stop-early", action="store_true", help="or once more evaluations are unlikely to pay")
    add("--jobs", type=int, default=1, help="how many at once (default: 1)")
    add("--timeout", type=float, metavar="SECONDS", help="a longer evaluation is ended, and counts as failed")
    add(
        "--template",
        action="append",
        metavar="FILE",
        help="run in a new folder, with a copy whose {NAME} are filled in",
    )
    add("--result-file", metavar="FILE", help="read the results from this file, which the simulator writes")
    add("--keep", metavar="FOLDER", help="keep a folder for each id, with the simulator's output and errors")
    add("--allow-failures", action="store_true", help="go on even if the first evaluations all fail in the same way")
    add("--residuals", action="store_true", help="the output holds a fit's residuals, as a line or a column")
    add("--errors", action="store_true", help="with --residuals, print the standard errors at the end")


def _add_tell(add: Any) -> None:
    add("file", nargs="?", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    add("--id", help="the id of one point")
    add("--result", action="append", help="its result, or 'failed'; NAME=VALUE for each of several")
    add("--stderr", action="append", help="its standard error; NAME=VALUE for each of several")
    add("--set", action="append", type=_assignment, metavar="NAME=VALUE", help="a setting that was really used")
    add("--correct", action="store_true", help="replace results that were told wrongly")
    add("--replicate", action="store_true", help="keep results beside earlier ones for the same id or settings")
    add("--result-column", action="append", metavar="NAME", help="the result's heading in this file")
    add("--stderr-column", action="append", metavar="NAME", help="the heading of its standard error (default: stderr)")
    add("--ignore-ids", action="store_true", help="the file's ids are not this run's")
    add("--outside", action="store_true", help="learn from settings outside the bounds")
    _add_reading(add)


def _add_reading(add: Any) -> None:
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , for numbers like 1,234")
    add("--percent", choices=["number", "fraction"], help="whether 45%% is 45 or 0.45")
    add("--censored", choices=["limit", "half", "zero", "failed"], help="what results like <0.1 and n.d. count as")
    add("--encoding", help="the file's text encoding, if it is not recognized")
    add("--sheet", help="the sheet of a workbook")


def _add_output(add: Any) -> None:
    add("-o", "--output", metavar="FILE", help="a new .csv or .xlsx file; by default, or with -, standard output")
    add("--semicolons", action="store_true", help="semicolons between cells, and decimal commas")


class _Parser(argparse.ArgumentParser):
    """An abbreviation keeps its meaning when a later flag begins with the same letters."""

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        matches = super()._get_option_tuples(option_string)
        return [match for match in matches if match[1] not in self.later_flags] or matches

    @property
    def later_flags(self) -> set[str]:
        return LATER_FLAGS | {"tell": set(), "plot": {"--objective"}}.get(self.prog.split()[-1], READING_FLAGS)


class _AddParameter(argparse.Action):
    """Keeps parameters of all kinds in one list, in the order given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        namespace.parameters = [*(namespace.parameters or ()), (self.const, *values)]


def _with_examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "".join(f"  eda-samplers {line}\n" for line in lines)
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _assignment(text: str) -> tuple[str, str]:
    # The name itself may start with an equals sign.
    if not (match := re.fullmatch(r"(.+?)=(.*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return match[1], match[2]

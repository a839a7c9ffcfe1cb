"""The commands' arguments and help."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from ... import __version__
from .abbreviations import spelled_out
from .reading import add_reading
from .run import RUN_EXAMPLES, add_run
from .setup import CHANGE_EXAMPLES, INIT_EXAMPLES, add_change, add_init
from .values import assignment

PLOTS = [
    "convergence",
    "coordinates",
    "parallel",
    "model",
    "ranking",
    "effects",
    "surface",
    "validation",
    "front",
    "hypervolume",
    "fit",
    "residuals",
    "profiles",
    "correlations",
]
EXAMPLES = {
    "init": INIT_EXAMPLES,
    "ask": [
        "ask run.eda -n 8 -o monday.csv",
        "ask run.eda -n 4 --fixed temperature=60 -o oven.xlsx",
        "ask run.eda -n 8 --shared temperature",
        "ask run.eda --json",
    ],
    "tell": [
        "tell run.eda monday.csv",
        "tell run.eda --id 3 --result 0.82",
        "tell run.eda --id 3 --result 0.28 --correct",
    ],
    "run": RUN_EXAMPLES,
    "predict": ["predict run.eda ideas.csv", "predict run.eda ideas.xlsx -o predicted.xlsx"],
    "report": ["report run.eda -o report.html"],
    "change": CHANGE_EXAMPLES,
    "withdraw": ["withdraw run.eda 7 8", "withdraw run.eda --all"],
    "delete": ["delete run.eda 5"],
    "status": ["status run.eda", "status run.eda --fixed solvent=water"],
    "export": ["export run.eda -o history.csv"],
    "plot": ["plot run.eda", "plot run.eda --kind model --parameters temperature minutes -o model.png"],
}


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. For `run`, the simulator's own command after `--` becomes the attribute `words`."""
    simulator: Sequence[str] = []
    if "--" in words and words[0] == "run":
        end = words.index("--")
        simulator = words[end + 1 :]
        words = words[:end]
    flags = make_parser().parse_args(spelled_out(words))
    flags.words = list(simulator)
    return flags


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eda-samplers",
        description="Optimize an experiment or a simulation from a spreadsheet or a shell script.",
        **_with_examples([lines[0] for lines in EXAMPLES.values()]),
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *, json: bool = False) -> Any:
        """Add a command, and return the function that adds an argument to it."""
        sub = subparsers.add_parser(name, help=purpose, description=purpose, **_with_examples(EXAMPLES[name]))
        # argparse would take -1e-3 and -inf for flags.
        sub._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)  # noqa: SLF001
        sub.add_argument("run", metavar="RUN", help="the run's file")
        if json:
            sub.add_argument("--json", action="store_true", help="write JSON")
        sub.set_defaults(command=name, parser=sub)
        return sub.add_argument

    add_init(command("init", "start a run"))
    _add_ask(command("ask", "get points to evaluate, as a sheet with an empty result column", json=True))
    _add_tell(command("tell", "report results: all of a file, or none if any row is bad", json=True))
    add_run(
        command("run", "evaluate points with the command after --, which prints NAME = VALUE or ends in the result")
    )
    add_change(command("change", "change the space or the goals, and keep every result"))
    _add_withdraw(command("withdraw", "forget pending points that will never be evaluated"))
    _add_delete(command("delete", "remove wrong results"))
    _add_fixed(
        command("status", "show the recommendation, what matters, what is pending and whether to go on", json=True)
    )
    _add_predict(command("predict", "add the model's predictions to a sheet of settings", json=True))
    _add_report(
        command("report", "write one HTML page with the recommendation, the model's check, plots and all results")
    )
    _add_export(command("export", "write every evaluation, with its notes", json=True))
    _add_plot(command("plot", "draw the run"))
    return parser


def _add_ask(add: Any) -> None:
    add("-n", type=int, default=1, help="how many (default: 1)")
    _add_output(add)
    add("--fixed", action="append", type=assignment, metavar="NAME=VALUE", help="a setting that all these points share")
    add("--shared", nargs="+", action="extend", metavar="NAME", help="likewise, at a value that the search chooses")
    add("--pending", action="store_true", help="list the points that are still out, and ask for no new ones")
    add("--predict", action="store_true", help="add the model's prediction for each point")


def _add_fixed(add: Any) -> None:
    add("--fixed", action="append", type=assignment, metavar="NAME=VALUE", help="answer for this setting only")


def _add_withdraw(add: Any) -> None:
    add("ids", nargs="*", type=int, metavar="ID")
    add("--all", action="store_true")


def _add_delete(add: Any) -> None:
    add("ids", nargs="+", type=int, metavar="ID")


def _add_predict(add: Any) -> None:
    add("file", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    _add_output(add)
    add_reading(add)


def _add_report(add: Any) -> None:
    add("-o", "--output", metavar="FILE", help="default: RUN-report.html")
    _add_fixed(add)


def _add_export(add: Any) -> None:
    _add_output(add)
    add("--force", action="store_true", help="overwrite that file")


def _add_plot(add: Any) -> None:
    add(
        "--kind",
        choices=PLOTS,
        help="default: convergence, the front of several objectives, or the fit of a run with --data",
    )
    add("--parameters", nargs="+", metavar="NAME", help="the two axes of a plot, or the parameters to show")
    add("--objective", metavar="NAME", help="the measured column to show (default: the first objective)")
    add("-o", "--output", metavar="FILE", help="a PNG, PDF or SVG file (default: RUN-KIND.png)")
    _add_fixed(add)


def _add_tell(add: Any) -> None:
    add("file", nargs="?", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    add("--id", help="the id of one point")
    add("--result", action="append", help="its result, or 'failed'; NAME=VALUE for each of several")
    add("--stderr", action="append", help="its standard error; NAME=VALUE for each of several")
    add("--set", action="append", type=assignment, metavar="NAME=VALUE", help="a setting that was really used")
    add("--correct", action="store_true", help="replace results that were told wrongly")
    add("--replicate", action="store_true", help="keep results beside earlier ones for the same id or settings")
    add("--result-column", action="append", metavar="NAME", help="the result's heading in this file")
    add("--stderr-column", action="append", metavar="NAME", help="the heading of its standard error (default: stderr)")
    add("--ignore-ids", action="store_true", help="the file's ids are not this run's")
    add("--outside", action="store_true", help="learn from settings outside the bounds")
    add_reading(add)


def _add_output(add: Any) -> None:
    add("-o", "--output", metavar="FILE", help="a new .csv or .xlsx file; by default, or with -, standard output")
    add("--semicolons", action="store_true", help="semicolons between cells, and decimal commas")


def _with_examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "".join(f"  eda-samplers {line}\n" for line in lines)
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}

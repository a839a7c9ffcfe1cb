"""The commands' arguments and help."""

import argparse
import re
from typing import Any

from .. import __version__
from ..common.options import PRESETS
from ..record.settings import ALGORITHM_NAMES

PLOTS = ["convergence", "coordinates", "model", "ranking", "effects", "front", "hypervolume"]
EXAMPLES = {
    "init": [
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
    "run": ["run run.eda --budget 200 --jobs 4 --timeout 600 -- ./simulate --width {width} {height}"],
    "change": ["change run.eda --float temperature 20 120 --choice solvent water ethanol toluene"],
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
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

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

    _add_tell(command("tell", "report results: all of a file, or none if any row is bad", json=True))

    add = command("run", "evaluate points with the command after --, whose last line of output is the result")
    add("--budget", type=int, help="stop at so many evaluations, earlier ones included")
    add("--jobs", type=int, default=1, help="how many at once (default: 1)")
    add("--timeout", type=float, metavar="SECONDS", help="a longer evaluation is ended, and counts as failed")
    add("--residuals", action="store_true", help="that line holds a fit's residuals")
    add("--errors", action="store_true", help="with --residuals, print the standard errors at the end")

    add = command("change", "change bounds, steps, choices or rules, and keep every result")
    _add_space(add)
    add("--no-rules", action="store_true", help="drop all rules; any that is given replaces them too")

    add = command("withdraw", "forget pending points that will never be evaluated")
    add("ids", nargs="*", type=int, metavar="ID")
    add("--all", action="store_true")

    command("delete", "remove wrong results")("ids", nargs="+", type=int, metavar="ID")
    command("status", "show the recommendation, what matters, what is pending and whether to go on", json=True)

    add = command("export", "write every evaluation, with its notes", json=True)
    _add_output(add)
    add("--force", action="store_true", help="overwrite that file")

    add = command("plot", "draw the run")
    add("--kind", choices=PLOTS, help="default: convergence, or the front of several objectives")
    add("--parameters", nargs="+", metavar="NAME", help="the two axes of the model plot, or the effects to show")
    add("-o", "--output", metavar="FILE", help="a PNG, PDF or SVG file (default: RUN-KIND.png)")
    return parser


def _add_space(add: Any) -> None:
    add("--space", metavar="FILE", help="a TOML file with the parameters and settings")
    shared = {"dest": "parameters", "action": _AddParameter, "help": "a parameter"}
    for kind in ("float", "log-float", "int", "log-int"):
        add(f"--{kind}", nargs=3, metavar=("NAME", "LOW", "HIGH"), const=kind, **shared)
    add("--choice", nargs="+", metavar=("NAME", "LABEL"), const="choice", **shared)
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


def _add_tell(add: Any) -> None:
    add("file", nargs="?", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    add("--id", help="the id of one point")
    add("--result", action="append", help="its result, or 'failed'; NAME=VALUE for each of several")
    add("--set", action="append", type=_assignment, metavar="NAME=VALUE", help="a setting that was really used")
    add("--correct", action="store_true", help="replace results that were told wrongly")
    add("--replicate", action="store_true", help="keep results beside earlier ones for the same id or settings")
    add("--result-column", action="append", metavar="NAME", help="the result's heading in this file")
    add("--ignore-ids", action="store_true", help="the file's ids are not this run's")
    add("--outside", action="store_true", help="learn from settings outside the bounds")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , for numbers like 1,234")
    add("--percent", choices=["number", "fraction"], help="whether 45%% is 45 or 0.45")
    add("--censored", choices=["limit", "half", "zero", "failed"], help="what results like <0.1 and n.d. count as")
    add("--encoding", help="the file's text encoding, if it is not recognized")
    add("--sheet", help="the sheet of a workbook")


def _add_output(add: Any) -> None:
    add("-o", "--output", metavar="FILE", help="a new .csv or .xlsx file; by default, or with -, standard output")
    add("--semicolons", action="store_true", help="semicolons between cells, and decimal commas")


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

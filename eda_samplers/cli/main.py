"""The command's arguments and exit codes: 0 for success, 1 for a refusal, 2 for wrong usage, 130 for Ctrl-C."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .. import __version__
from ..common.options import PRESETS
from ..record.settings import ALGORITHM_NAMES

EXAMPLES = {
    "init": [
        "init run.eda --space space.toml",
        "init run.eda --maximize --float temperature 20 80 --int minutes 5 60 --choice solvent water ethanol",
    ],
    "ask": ["ask run.eda -n 8 -o monday.csv", "ask run.eda --json"],
    "tell": [
        "tell run.eda monday.csv",
        "tell run.eda --id 3 --result 0.82",
        "tell run.eda --id 3 --result 0.28 --correct",
    ],
    "status": ["status run.eda"],
    "export": ["export run.eda -o history.csv"],
    "plot": ["plot run.eda", "plot run.eda --kind model --parameters temperature minutes -o model.png"],
}


def main(arguments: Sequence[str] | None = None) -> int:
    flags = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        # Only now, because most commands need SciPy, which is slow to import.
        module = import_module(".export" if flags.command == "export" else ".commands", __package__)
        getattr(module, flags.command)(flags)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ModuleNotFoundError) as error:
        message = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"eda-samplers: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eda-samplers",
        description="Optimize an experiment or a simulation from a spreadsheet or a shell script.",
        **_with_examples([lines[0] for lines in EXAMPLES.values()]),
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str, json: bool = True) -> Any:
        sub = subparsers.add_parser(name, help=purpose, description=purpose, **_with_examples(EXAMPLES[name]))
        # argparse would take -1e-3 and -inf for flags.
        sub._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)  # noqa: SLF001
        sub.add_argument("run", metavar="RUN", help="the run's file")
        if json:
            sub.add_argument("--json", action="store_true", help="write JSON")
        sub.set_defaults(command=name, parser=sub)
        return sub.add_argument

    add = command("init", "start a run", json=False)
    add("--space", metavar="FILE", help="a TOML file with the parameters and settings")
    for kind in ("float", "log-float", "int", "log-int"):
        names = ("NAME", "LOW", "HIGH")
        add(
            f"--{kind}", nargs=3, metavar=names, dest="parameters", action=_AddParameter, const=kind, help="a parameter"
        )
    add("--choice", nargs="+", metavar=("NAME", "LABEL"), dest="parameters", action=_AddParameter, const="choice")
    add("--maximize", action="store_const", const=True, help="look for the largest result")
    add("--minimize", dest="maximize", action="store_const", const=False, help="look for the smallest (the default)")
    add("--algorithm", metavar="NAME", help=f"one of {', '.join(ALGORITHM_NAMES)} (default: the first)")
    add("--preset", choices=PRESETS)
    add("--option", action="append", type=_assignment, metavar="NAME=VALUE", help="an option of the algorithm")
    add("--seed", type=int)
    add("--budget", type=int, help="the number of evaluations planned")

    add = command("ask", "get points to evaluate, as CSV with an empty result column")
    add("-n", type=int, default=1, help="how many (default: 1)")
    add("-o", "--output", metavar="FILE", help="a new file to write, instead of standard output")
    add("--pending", action="store_true", help="list the points that are still out, and ask for no new ones")

    add = command("tell", "report results: all of a file, or none if any row is bad")
    add("file", nargs="?", metavar="FILE", help="a CSV or xlsx file, or - for standard input")
    add("--id", help="the id of one point")
    add("--result", help="its result, or 'failed'")
    add("--set", action="append", type=_assignment, metavar="NAME=VALUE", help="a setting that was really used")
    add("--correct", action="store_true", help="replace results that were told wrongly")
    add("--replicate", action="store_true", help="keep results without ids beside earlier ones for the same settings")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , for numbers like 1,234")
    add("--encoding", help="the file's text encoding, if it is not recognized")
    add("--sheet", help="the sheet of a workbook")

    command("status", "show the best point, the counts, what is pending and whether the search still improves")

    add = command("export", "write every evaluation as CSV")
    add("-o", "--output", metavar="FILE", help="a file to write, instead of standard output")
    add("--force", action="store_true", help="overwrite that file")

    add = command("plot", "draw the run", json=False)
    add("--kind", choices=["convergence", "coordinates", "model", "ranking"], default="convergence")
    add("--parameters", nargs=2, metavar="NAME", help="the two axes of the model plot")
    add("-o", "--output", metavar="FILE", help="a PNG, PDF or SVG file (default: RUN-KIND.png)")
    return parser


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

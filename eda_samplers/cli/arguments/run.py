"""The arguments of the run command."""

from typing import Any

RUN_EXAMPLES = [
    "run run.eda --budget 200 --jobs 4 --timeout 600 -- ./simulate --width {width} {height}",
    "run run.eda --budget 200 --template amplifier.cir --keep runs -- ngspice -b amplifier.cir",
]


def add_run(add: Any) -> None:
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

"""The arguments of the run command."""

from typing import Any

LOSSES = ("linear", "soft_l1", "huber", "cauchy", "arctan")
RUN_EXAMPLES = [
    "run run.eda --budget 200 --jobs 4 --timeout 600 -- ./simulate --width {width} {height}",
    "run run.eda --budget 200 --template amplifier.cir --keep runs -- ngspice -b amplifier.cir",
    "run run.eda --budget 90 --template case --column Cd forces.dat Cd --fail-if 'not converged' -- ./Allrun",
    r"run run.eda --pattern ripple 'ripple: .*=(\S+)' --scenarios corners.csv --dry-run -- ./simulate {r} {corner}",
    "run run.eda --budget 100 --data measured.csv --result-file curve.txt --template diode.cir -- ngspice -b diode.cir",
]


def add_run(add: Any) -> None:
    add("--budget", type=int, help="stop at so many evaluations, earlier ones included")
    add("--stop-early", action="store_true", help="or once more evaluations are unlikely to pay")
    add("--dry-run", action="store_true", help="show the input and the results of one central point; store nothing")
    add("--jobs", type=int, default=1, help="how many simulations at once (default: 1)")
    add("--timeout", type=float, metavar="SECONDS", help="a longer simulation is ended, and counts as failed")
    add("--keep", metavar="FOLDER", help="keep a folder for each id, with the simulator's output and errors")
    add("--allow-failures", action="store_true", help="go on even if the first evaluations all fail in the same way")
    _add_inputs(add)
    _add_results(add)
    _add_fit(add)


def _add_inputs(add: Any) -> None:
    add(
        "--template",
        action="append",
        metavar="PATH",
        help="run in a new folder, with a copy of this file or folder whose {NAME} and {NAME:.3e} are filled in",
    )
    add("--fill-formats", action="store_true", help="fill {NAME:.3e} even where it may be a script's own")
    add("--scenarios", metavar="FILE", help="simulate each point for each row of a sheet; its columns are placeholders")
    add("--scenario-mean", action="store_true", help="an objective's mean over the rows counts, not its worst value")
    add("--decimal", choices=[".", ","], metavar="MARK", help="that sheet's decimal mark, or that of --data")
    add("--encoding", help="its text encoding, if that is not found")
    add("--sheet", metavar="NAME", help="its sheet, in a workbook with several")


def _add_results(add: Any) -> None:
    add("--result-file", action="append", metavar="FILE", help="read the results from this file, which it writes")
    add("--pattern", action="append", nargs=2, metavar=("NAME", "REGEX"), help="this result is the last match's group")
    column = {"action": "append", "nargs": 3, "metavar": ("NAME", "FILE", "HEADING")}
    add("--column", dest="column_last", help="this result is the column's last row; FILE may be -", **column)
    add("--column-mean", help="or the mean of its rows", **column)
    add("--column-min", help="or the least of them", **column)
    add("--column-max", help="or the largest", **column)
    add("--fail-if", action="append", metavar="REGEX", help="the evaluation fails if either stream has a match")
    add("--forget", action="store_true", help="drop what the run remembers of the flags from --result-file to here")


def _add_fit(add: Any) -> None:
    add("--data", metavar="FILE", help="fit the simulator's table to this sheet's curves, which have the same headings")
    add("--abscissa", metavar="HEADING", help="the column that they are measured over (default: the first)")
    add("--stderr-column", action="append", metavar="HEADING", help="the errors of the curve to this column's left")
    add("--ignore", action="append", metavar="HEADING", help="a column that is not to be fitted")
    add("--residuals", action="store_true", help="the output holds a fit's residuals, as a line or a column")
    add("--errors", action="store_true", help="with --residuals, print the standard errors at the end")
    add("--profiles", action="store_true", help="find each parameter's 95%% interval from its profile at the end")
    add("--sigma", metavar="ERROR", help="the error of every measured value, such as 0.01 or 2%%")
    add("--absolute-sigma", action="store_true", help="take the errors at their word, and do not estimate the noise")
    add("--loss", choices=LOSSES, help="a robust loss, which counts outliers for less (default: linear)")
    add("--f-scale", type=float, metavar="SIZE", help="the residual, in errors, from which on it does so (default: 1)")

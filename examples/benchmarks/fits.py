"""Evaluations needed to solve fits, from their residuals and from their sum of squares alone."""

import contextlib
import sys
import warnings
from pathlib import Path

import dfols
import numpy as np
from scipy.optimize import least_squares

from eda_samplers import minimize

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import fits
from support.least_squares import PROBLEMS
from support.peers import PEERS
from support.runner import command_line, report, run_all
from support.scoring import Finished

FITS = {
    "Lorenz": (fits.lorenz_residuals, fits.LORENZ_BOUNDS, 0),
    "transistor": (fits.transistor_residuals, fits.TRANSISTOR_BOUNDS, 0),
}
RESIDUALS, SUM = "TAM-EDA, residuals", "TAM-EDA, sum"


def fit_run(solver, name, budget, seed):
    """The evaluations until the sum is within 1e-10 plus 1e-5 of itself from the minimum, or None."""
    function, bounds, minimum = (FITS | PROBLEMS)[name]
    sums, goal = [], minimum * (1 + 1e-5) + 1e-10
    (low, high), rng = np.array(bounds, dtype=float).T, np.random.default_rng(seed)

    def residuals(x):
        vector = function(x)
        sums.append(vector @ vector)
        if sums[-1] <= goal or len(sums) == budget:
            raise Finished
        return vector

    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        if solver == RESIDUALS:
            minimize(residuals, bounds, residuals=True, budget=budget, seed=seed)
        if solver == SUM:
            minimize(lambda x: np.sum(residuals(x) ** 2), bounds, budget=budget, seed=seed)
        while True:  # the peers are local, so they restart from random points
            start = rng.uniform(low, high)
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):
                if solver in PEERS:  # which see the sum alone, in their own box
                    PEERS[solver](
                        lambda x: np.sum(residuals(low + (np.asarray(x) + 5) / 10 * (high - low)) ** 2), len(low), seed
                    )
                elif solver == "least_squares":
                    least_squares(residuals, start, bounds=(low, high), ftol=1e-12, xtol=1e-12, gtol=1e-12)
                else:
                    dfols.solve(
                        residuals, start, bounds=(low, high), scaling_within_bounds=True, rhoend=1e-12, maxfun=budget
                    )
    return len(sums) if sums[-1] <= goal else None


def main():
    parser = command_line(__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--solvers", nargs="+", default=[RESIDUALS, "least_squares", "DFO-LS", SUM, "SLSQP", "lq-CMA-ES"]
    )
    flags = parser.parse_args()

    def evaluations(solver, name, budget, count):
        budget, count = (20, 1) if flags.quick else (budget, count)
        return [(solver, name, budget, flags.first_seed + seed) for seed in range(count)]

    def summary(needed):
        solved = [count for count in needed if count]
        return f"{np.median([count or np.inf for count in needed]):.0f} ({len(solved)}/{len(needed)})".replace(
            "inf", "-"
        )

    rows, solved = {name: [name] for name in PROBLEMS}, ["runs solved"]
    for solver in flags.solvers:
        groups = {name: evaluations(solver, name, 200 * len(PROBLEMS[name][1]), 5) for name in PROBLEMS}
        jobs = [job for group in groups.values() for job in group]
        needed = run_all(fit_run, jobs, flags.workers, flags.resume or solver not in (RESIDUALS, SUM))
        for name, group in groups.items():
            rows[name].append(summary([needed[job] for job in group]))
        solved.append(f"{sum(map(bool, needed.values()))} of {len(needed)}")
    header = "median evaluations (runs solved)"
    report(flags.output, "fits-mgh", [header, *flags.solvers], [*rows.values(), solved])

    rows, solvers = [], [solver for solver in (RESIDUALS, SUM, "least_squares", "DFO-LS") if solver in flags.solvers]
    for name in FITS:
        groups = [evaluations(solver, name, 20_000, 11) for solver in solvers]
        rows.append([name, *(summary(run_all(fit_run, jobs, flags.workers, flags.resume).values()) for jobs in groups)])
    report(flags.output, "fits", [header, *solvers], rows)


if __name__ == "__main__":
    main()

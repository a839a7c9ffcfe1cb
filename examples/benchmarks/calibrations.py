"""Published calibrations: the share of seven targets that are reached within 100 x D simulations.

The targets lie 100 to 0.1 above the published fit, in units of the log-likelihood. From a guess, every solver starts
up to half a decade from that fit in each parameter. The peers are told that distance, and TAM-EDA is not.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import cma
import dfols
import numpy as np
from scipy import optimize

from eda_samplers import Float, minimize

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.petab import MODELS, calibration
from support.runner import command_line, report, run_all
from support.scoring import Finished

TARGETS = np.array([100, 30, 10, 3, 1, 0.3, 0.1])
SOLVERS = {"residuals": ("TAM-EDA", "least_squares", "DFO-LS"), "likelihood": ("TAM-EDA", "L-BFGS-B", "pycma")}
OFF = 0.5  # decades


class Decay:
    """Stands in for the models where there is no clone."""

    is_log, low, high, best = np.ones(2, bool), np.full(2, 1e-3), np.full(2, 1e3), np.array([20, 0.3])

    def __init__(self, from_residuals):
        self.from_residuals = from_residuals

    def __call__(self, x):
        residuals = x[0] * np.exp(-x[1] * np.arange(9)) - 20 * np.exp(-0.3 * np.arange(9))
        return residuals if self.from_residuals else residuals @ residuals / 2


def descend(solver, function, start, low, high, is_guess, rng):
    """One descent of a peer. They stop at a NaN, so a failure is told as worse than the start."""
    if not np.isfinite(first := function(start)).all():
        return

    def defined(u):
        result = first if np.array_equal(u, start) else function(u)
        return result if np.isfinite(result).all() else 2 * first if np.ndim(first) else first + abs(first) + 1

    if solver == "least_squares":
        origin = low - 10  # its steps are relative, so this makes them about 1e-4 decades
        optimize.least_squares(
            lambda u: defined(u + origin),
            start - origin,
            bounds=(low - origin, high - origin),
            diff_step=1e-5,
            ftol=1e-6,
        )
    elif solver == "DFO-LS":
        radius = min(OFF / (5 if is_guess else 1), 0.49 * (high - low).min())
        dfols.solve(defined, start, bounds=(low, high), rhobeg=radius, rhoend=1e-5, maxfun=10**5, do_logging=False)
    elif solver == "L-BFGS-B":
        optimize.minimize(defined, start, method=solver, bounds=np.c_[low, high], options={"eps": 1e-4, "ftol": 1e-7})
    else:
        widths = np.full(len(low), 0.6 * OFF) if is_guess else (high - low) / 5
        options = {"bounds": [low, high], "CMA_stds": widths, "tolfun": 1e-3, "verbose": -9}
        cma.fmin2(lambda u: min(defined(u), 1e30), start, 1, options | {"seed": int(rng.integers(1, 2**31))})


def calibration_run(solver, told, name, is_guess, folder, seed):
    from_residuals = told == "residuals"
    model = Decay(from_residuals) if name is None else calibration(folder, name, from_residuals)
    reference, gaps, rng = MODELS.get(name, (0, 0))[from_residuals], [], np.random.default_rng(seed)
    linear = (model.high - model.low) / 5  # a linear range counts as five decades

    def in_decades(x):
        return np.where(model.is_log, np.log10(np.abs(x)), x / linear)

    def in_units(u):
        return np.where(model.is_log, 10.0 ** np.asarray(u), u * linear).clip(model.low, model.high)

    def scored(x):
        result = model(x)
        gaps.append(np.nan_to_num((result @ result / 2 if from_residuals else result) - reference, nan=np.inf))
        if len(gaps) == 100 * len(x) or gaps[-1] <= TARGETS[-1]:
            raise Finished
        return result

    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        low, high = in_decades(model.low), in_decades(model.high)

        def near(u):
            return rng.uniform(np.maximum(u - OFF, low), np.minimum(u + OFF, high))

        start = guess = near(in_decades(model.best)) if is_guess else rng.uniform(low, high)
        if solver == "TAM-EDA":
            bounds = [
                Float(*ends, log=bool(log)) for *ends, log in zip(model.low, model.high, model.is_log, strict=True)
            ]
            minimize(scored, bounds, residuals=from_residuals, x0=in_units(guess) if is_guess else None, seed=seed)
        while True:
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):
                descend(solver, lambda u: scored(in_units(u)), start, low, high, is_guess, rng)
            start = near(guess) if is_guess else rng.uniform(low, high)
    return np.mean(min(gaps) <= TARGETS)


def main():
    parser = command_line(__doc__)
    parser.add_argument("--data", help="the folder with the clone; without it, only a made-up decay is run")
    parser.add_argument("--seeds", type=int, default=5)
    flags = parser.parse_args()
    names, seeds = list(MODELS) if flags.data else [None], range(1 if flags.quick else flags.seeds)
    rows = []
    for told, solver in ((told, solver) for told, solvers in SOLVERS.items() for solver in solvers):
        jobs = [
            (solver, told, name, guess, flags.data, seed) for guess in (False, True) for name in names for seed in seeds
        ]
        scores = run_all(calibration_run, jobs, flags.workers, flags.resume or solver != "TAM-EDA")
        means = np.reshape(list(scores.values()), (2, len(names), -1)).mean(2)
        rows.append([told, solver, *(f"{box:.2f} / {guess:.2f}" for box, guess in [means.mean(1), *means.T])])
    header = ["told", "in a box / from a guess", "mean", *((name or "decay").partition("_")[0] for name in names)]
    report(flags.output, "calibrations", header, rows)


if __name__ == "__main__":
    main()

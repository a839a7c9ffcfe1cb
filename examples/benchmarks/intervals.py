"""A fit's errors and profile intervals: against NIST's certified errors, against lmfit, and by their coverage."""

import sys
import warnings
from pathlib import Path

import lmfit
import numpy as np
from scipy import stats

from eda_samplers import fit_model

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import nist
from support.runner import command_line, report, run_all

warnings.simplefilter("ignore")  # the models overflow in parts of their boxes

TOLERANCE = 0.02
WIDTH = 30  # of the box to each side of the guess, over the guess
BUDGET = 100  # for each parameter
TIMES = np.linspace(0.2, 5, 15)
# Each model with its true parameters, and noise that makes its intervals lopsided.
LOPSIDED = {
    "saturation": (lambda b: b[0] * TIMES / (b[1] + TIMES), [3, 4], 0.12),
    "decay to a floor": (lambda b: b[0] * np.exp(-b[1] * TIMES) + b[2], [2.5, 0.6, 0.4], 0.12),
    "Hill": (lambda b: b[0] / (1 + (b[1] / TIMES) ** b[2]), [2, 1.8, 2.5], 0.1),
    "Arrhenius": (lambda b: b[0] * np.exp(-b[1] / (TIMES + 4)), [20, 15], 0.25),
    "two decays": (lambda b: b[0] * np.exp(-b[1] * TIMES) + b[2] * np.exp(-b[3] * TIMES), [3, 2.5, 2, 0.4], 0.02),
}


def simulated(name, seed):
    model, truth, noise = LOPSIDED[name]
    truth = np.array(truth, float)
    return model, truth, model(truth) + np.random.default_rng(seed).normal(0, noise, len(TIMES))


def fitted(model, data, guess, budget):
    bounds = np.column_stack([guess - WIDTH * abs(guess), guess + WIDTH * abs(guess)])
    return fit_model(model, data, bounds, x0=guess, x0_spread=abs(guess) / 5, profiles=True, budget=budget, seed=0)


def lmfit_intervals(model, data, best):
    """Return the ends from `conf_interval`, and the evaluations that it took."""
    calls = []

    def residuals(parameters):
        calls.append(None)
        return model(np.array(list(parameters.valuesdict().values()))) - data

    parameters = lmfit.create_params(**{f"b{place}": value for place, value in enumerate(best)})
    minimizer = lmfit.Minimizer(residuals, parameters, nan_policy="propagate")
    result = minimizer.minimize()
    calls.clear()
    intervals = lmfit.conf_interval(minimizer, result, sigmas=[0.95])
    return np.array([[low[1], high[1]] for low, _, high in intervals.values()]), len(calls)


def compared(model, data, guess):
    """Fit, and compare the ends with lmfit's. One of its ends is refuted by a point beyond it that fits well enough."""
    budget = BUDGET * len(guess)
    fit = fitted(model, data, guess, budget)
    theirs, their_evaluations = lmfit_intervals(model, data, fit.x)
    gaps = np.where(fit.intervals == theirs, 0, np.abs(fit.intervals - theirs) / np.diff(theirs))
    freedom = len(data) - len(guess)
    history = fit.optimizer.history
    accepted = history.x[history.values < fit.fun * (1 + stats.f.ppf(0.95, 1, freedom) / freedom)]
    beyond = np.column_stack([theirs[:, 0] - accepted.min(0), accepted.max(0) - theirs[:, 1]]) / np.diff(theirs)
    return fit, {
        "ends": gaps.size,
        "agree": int((gaps < TOLERANCE).sum()),
        "refuted": int((~(gaps < TOLERANCE) & (beyond > TOLERANCE / 2)).sum()),
        "ratio": (fit.nfev - budget) / their_evaluations,
    }


def nist_run(name, folder):
    dataset = nist.read(Path(folder, f"{name}.dat"))
    fit, row = compared(dataset.model, dataset.y, dataset.start)
    # The terms of a sum may have changed places, so the parameters are matched by their values.
    errors = fit.stderr[fit.x.argsort()]
    has_errors = np.allclose(errors, dataset.certified_errors[dataset.certified.argsort()], rtol=TOLERANCE, atol=0)
    return row | {"solved": fit.fun < 1.001 * dataset.sum_of_squares, "has_errors": bool(has_errors)}


def lopsided_run(name, seed):
    model, truth, data = simulated(name, seed)
    return compared(model, data, 1.2 * truth)[1]


def coverage_run(name, seed):
    model, truth, data = simulated(name, seed)
    fit = fitted(model, data, 1.2 * truth, budget=40)
    low, high = fit.confidence_band
    reach = stats.t.ppf(0.975, len(data) - len(truth)) * fit.stderr
    return [
        np.mean((fit.intervals[:, 0] < truth) & (truth < fit.intervals[:, 1])),
        np.mean(np.abs(fit.x - truth) < reach),
        np.mean((low < model(truth)) & (model(truth) < high)),
    ]


def summary(label, rows):
    totals = [sum(row[key] for row in rows) for key in ("ends", "agree", "refuted")]
    return [label, *totals, f"{np.median([row['ratio'] for row in rows]):.2f}"]


def main():
    parser = command_line(__doc__)
    parser.add_argument("--data", type=Path, help="a folder with NIST's .dat files; without it they are left out")
    flags = parser.parse_args()
    names = list(LOPSIDED)[:1] if flags.quick else list(LOPSIDED)

    jobs = [(name, seed) for name in names for seed in range(1 if flags.quick else 4)]
    rows = [summary("lopsided", list(run_all(lopsided_run, jobs, flags.workers, flags.resume).values()))]
    if flags.data is not None:
        jobs = [(path.stem, str(flags.data)) for path in sorted(flags.data.glob("*.dat"))]
        runs = {job[0]: row for job, row in run_all(nist_run, jobs, flags.workers, flags.resume).items()}
        solved = {name: row for name, row in runs.items() if row["solved"]}
        rows.append(summary("NIST", list(solved.values())))
        print("Not solved:", [name for name in runs if name not in solved])
        print("Solved, but with other errors:", [name for name, row in solved.items() if not row["has_errors"]])
        print("With other ends:", [name for name, row in solved.items() if row["agree"] < row["ends"]])
    header = ["fits", "ends", "within 2% of lmfit's", "lmfit's is refuted", "evaluations over lmfit's, median"]
    report(flags.output, "intervals", header, rows)

    jobs = [("saturation", seed) for seed in range(2 if flags.quick else 200)]
    shares = np.mean(list(run_all(coverage_run, jobs, flags.workers, flags.resume).values()), axis=0)
    rows = [["saturation", *(f"{share:.3f}" for share in shares)]]
    report(flags.output, "coverage", ["model", "profile intervals", "linear intervals", "band"], rows)


if __name__ == "__main__":
    main()

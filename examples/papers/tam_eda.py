"""Reproduce Gao and Wood (2014): five problems, five algorithms, and the paper's three kinds of plot."""

import contextlib
import importlib.util
import sys
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from eda_samplers import EMNA, TAMEDA, UMDA
from eda_samplers.plots import Trace, plot_convergence, plot_coordinates, plot_model

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import compiled
from support.fits import LORENZ_BOUNDS
from support.reproduction import generations, paper_optimizer, reproduction_flags, save_figure
from support.runner import report, run_all

# name: objective, bounds, budget, each coordinate of the optimum
PROBLEMS = {
    "Rastrigin": (compiled.rastrigin, [(-5.12, 5.12)] * 100, 5_000_000, 0.0),
    "Schwefel": (compiled.schwefel, [(-500, 500)] * 100, 5_000_000, 420.96874635998),
    "Rosenbrock": (compiled.rosenbrock, [(-5, 10)] * 100, 5_000_000, 1.0),
    "Lorenz": (compiled.lorenz, LORENZ_BOUNDS, 100_000, None),
    "transistor in [0, 20]": (compiled.transistor, [(0, 20)] * 9, 5_000_000, None),
    "transistor in [0, 10]": (compiled.transistor, [(0, 10)] * 9, 5_000_000, None),
}


def run_eda(name, problem, budget, seed):
    function, bounds = PROBLEMS[problem][:2]
    optimizer, trace, due = paper_optimizer(name, bounds, seed), [], 0
    for _ in generations(optimizer, partial(compiled.each, function), budget):
        if optimizer.n_evaluations >= due:
            trace.append((optimizer.n_evaluations, optimizer.best_value, optimizer.best_x))
            due = min(1.1 * optimizer.n_evaluations, optimizer.n_evaluations + budget / 400)
        if optimizer.best_value <= 0:
            break
    trace.append((budget, optimizer.best_value, optimizer.best_x))
    evaluations, values, points = zip(*trace, strict=True)
    return evaluations, values, points if name == "TAMEDA" else None


def run_outside(name, problem, budget, seed):
    """pygmo's genetic algorithm with the paper's rates, or NLopt's Nelder-Mead restarted from random points."""
    import pygmo

    function, bounds = PROBLEMS[problem][:2]
    evaluations, values, used, best = [], [], 0, np.inf

    class Problem:
        def fitness(self, x):
            nonlocal used, best
            value, used = function(x), used + 1
            if value < best and used <= budget:
                best = value
                if not evaluations or used > 1.05 * evaluations[-1]:
                    evaluations.append(used)
                    values.append(value)
            return (value,)

        def get_bounds(self):
            return np.array(bounds, dtype=float).T

    if name == "GA":
        # A fifth of the offspring mutate, in one coordinate on average.
        algorithm = pygmo.sga(gen=budget // 100 - 1, cr=0.8, m=0.2 / len(bounds), seed=seed)
        pygmo.algorithm(algorithm).evolve(pygmo.population(Problem(), 100, seed=seed))
    while name == "Nelder-Mead" and used < budget and best > 0:
        simplex = pygmo.nlopt("neldermead")
        simplex.maxeval, simplex.ftol_abs, simplex.xtol_rel = budget - used, 1e-30, 1e-15
        with contextlib.suppress(ValueError):  # pygmo rejects a result that rounding put outside the box
            pygmo.algorithm(simplex).evolve(pygmo.population(Problem(), 1, seed=seed * 10**7 % 2**31 + used))
    return [*evaluations, budget], [*values, best], None


def tam_eda_run(name, problem, budget, seed):
    return (run_outside if name in ("GA", "Nelder-Mead") else run_eda)(name, problem, budget, seed)


def draw_contours(output):
    """Figure 1: the three models, fitted to the same results."""
    points = np.random.default_rng(0).multivariate_normal([1, 1], [[4, 3], [3, 4]], 500).clip(-10, 10)
    values = (points[:, 0] - points[:, 1]) ** 2 + 0.1 * (points.sum(1) - 2) ** 2
    figure, axes = pyplot.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for algorithm, ax in zip((UMDA, EMNA, TAMEDA), axes, strict=True):
        optimizer = algorithm([(-10, 10)] * 2, seed=0, preset="paper")
        optimizer.tell(points, values)
        plot_model(optimizer, ax=ax).set(title=algorithm.__name__, xlim=(-7, 9), ylim=(-7, 9))
    save_figure(figure, output, "tam-eda-contours")


def main():
    flags = reproduction_flags(__doc__)
    runs = dict.fromkeys(["TAMEDA", "UMDA", "EMNA"], 1 if flags.quick else flags.runs or 31)
    if importlib.util.find_spec("pygmo"):
        runs |= dict.fromkeys(
            ["GA", "Nelder-Mead"], 1 if flags.quick else max(3, flags.runs // 2) if flags.runs else 31
        )
    else:
        print("pygmo is not installed, so the genetic algorithm and Nelder-Mead are left out")
    jobs = [
        (name, problem, 1500 if flags.quick else PROBLEMS[problem][2], seed)
        for problem in PROBLEMS
        for name, count in runs.items()
        for seed in range(count)
    ]
    traces = {problem: {name: [] for name in runs} for problem in PROBLEMS}
    for (name, problem, _, _), trace in run_all(tam_eda_run, jobs, flags.workers, flags.resume).items():
        traces[problem][name].append(Trace(*trace))

    header = ["median (best) final value", *(f"{name}, {count} runs" for name, count in runs.items())]
    rows = []
    for problem, groups in traces.items():
        finals = [[trace.values[-1] for trace in group] for group in groups.values()]
        rows.append([problem, *(f"{np.median(values):.3g} ({min(values):.3g})" for values in finals)])
    report(flags.output, "tam-eda", header, rows)

    problems = list(PROBLEMS)
    for name, group, shape in (("convergence", problems[:4], (2, 3)), ("transistor", problems[4:], (1, 2))):
        figure = pyplot.figure(figsize=(4.7 * shape[1], 4 * shape[0]), layout="constrained")
        for place, problem in enumerate(group, 1):
            ax = plot_convergence(traces[problem], optimum=0, ax=figure.add_subplot(*shape, place))
            ax.set(title=problem, yscale="log")
        save_figure(figure, flags.output, f"tam-eda-{name}")
    figure, axes = pyplot.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for problem, ax in zip(PROBLEMS, axes, strict=False):
        ordered = sorted(traces[problem]["TAMEDA"], key=lambda trace: trace.values[-1])
        plot_coordinates(ordered[len(ordered) // 2], PROBLEMS[problem][3], ax=ax).set(title=problem)
    save_figure(figure, flags.output, "tam-eda-heatmaps")
    draw_contours(flags.output)


if __name__ == "__main__":
    main()

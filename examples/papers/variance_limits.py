"""Reproduce Posik: table I and figures 2 to 6, and try the limits in more than one dimension."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from eda_samplers import GaussianEDA

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.functions import sphere
from support.reproduction import generations, paper_optimizer, reproduction_flags, save_figure
from support.runner import report, run_all

TABLE_I = {
    0.01: (3.213, 138.195),
    0.10: (2.432, 13.798),
    0.30: (1.944, 4.540),
    0.50: (1.659, 2.648),
    0.70: (1.424, 1.797),
    0.90: (1.185, 1.267),
    0.99: (1.033, 1.040),
}
SELECTIONS = (0.3, 0.5, 0.7)


def factors(selection):
    low, high = GaussianEDA.k_min(selection), GaussianEDA.k_max(selection)
    return {
        "0.9 k_min": 0.9 * low,
        "k_min": low,
        "midpoint": (low + high) / 2,
        "k_max": high,
        "1.05 k_max": 1.05 * high,
    }


def variance_run(selection, k, population, length, seed):
    """The mean and deviation of each generation, from N(100, 1) on x^2."""
    optimizer = paper_optimizer("GaussianEDA", [(-1e6, 1e6)], seed, population=population, selection=selection, k=k)
    points, path = np.random.default_rng(seed).normal(100, 1, (population, 1)), []
    for _ in range(length + 1):
        path.append((points.mean(), points.std()))
        optimizer.tell(points, sphere(points))
        points = optimizer.ask(population)
    return path


def dimension_run(dimension, k, length, seed):
    optimizer = paper_optimizer("GaussianEDA", [(-5, 5)] * dimension, seed, population=1000, selection=0.3, k=k)
    list(islice(generations(optimizer, lambda x: sphere(x - 2)), length))
    return optimizer.best_value


def draw_coefficients(output):
    selections = np.linspace(0.01, 0.99, 99)
    lows, highs = np.array([(GaussianEDA.k_min(tau), GaussianEDA.k_max(tau)) for tau in selections]).T
    steps = [100 - GaussianEDA.infinite_population(100, 1, tau, 1, 1)[0][1] for tau in selections]
    figure, axes = pyplot.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for ax, curves, labels, title in (
        (axes[0], (steps, 0 * selections), ("slope", "valley"), "Figure 2: the step d"),
        (axes[1], (lows**-2, highs**-2), ("slope", "valley"), "Figure 3: the variance ratio c"),
        (axes[2], (lows, highs), ("k_min", "k_max"), "Figure 4: the limits of k"),
    ):
        ax.plot(selections, np.transpose(curves), label=labels)
        ax.set(xlabel="selection proportion", title=title)
        ax.legend()
    axes[2].set_yscale("log")
    save_figure(figure, output, "variance-coefficients")


def main():
    flags = reproduction_flags(__doc__)
    limits = {tau: (GaussianEDA.k_min(tau), GaussianEDA.k_max(tau)) for tau in TABLE_I}
    rows = [
        [tau, *(f"{a:.3f} / {b:.3f}" for a, b in zip(TABLE_I[tau], ours, strict=True))] for tau, ours in limits.items()
    ]
    report(flags.output, "variance-table-1", ["selection", "k_min: paper / ours", "k_max: paper / ours"], rows)
    draw_coefficients(flags.output)

    population, length, count = (300, 10, 1) if flags.quick else (10_000, 100, flags.runs or 25)
    settings = [(tau, k) for tau in SELECTIONS for k in factors(tau).values()]
    jobs = [(*setting, population, length, seed) for setting in settings for seed in range(count)]
    results = run_all(variance_run, jobs, flags.workers, flags.resume)
    figure, axes = pyplot.subplots(2, 3, figsize=(14, 7), layout="constrained")
    for tau, (top, bottom) in zip(SELECTIONS, axes.T, strict=True):
        for label, k in factors(tau).items():
            measured = np.mean([path for job, path in results.items() if job[:2] == (tau, k)], axis=0).T
            predicted = GaussianEDA.infinite_population(100, 1, tau, k, length)
            for ax, model, real in zip((top, bottom), predicted, measured, strict=True):
                (line,) = ax.plot(model, label=label)
                ax.plot(range(0, length + 1, 5), real[::5], "x", color=line.get_color())
        top.set(title=f"selection {tau}: model (lines), runs (crosses)", ylabel="mean", ylim=(-10, 105))
        bottom.set(xlabel="generation", ylabel="deviation", yscale="log", ylim=(1e-8, 1e5))
        top.legend()
    save_figure(figure, flags.output, "variance-evolution")

    rules, dimensions = (1.0, 1.2, "min", "midpoint"), (1, 2, 5, 10, 20)
    jobs = [(d, k, length, seed) for d in dimensions for k in rules for seed in range(min(count, 5))]
    found = run_all(dimension_run, jobs, flags.workers, flags.resume)
    rows = [[d, *(f"{np.median([found[j] for j in jobs if j[:2] == (d, k)]):.1g}" for k in rules)] for d in dimensions]
    report(flags.output, "variance-dimensions", ["dimension", *(f"k = {k}" for k in rules)], rows)


if __name__ == "__main__":
    main()

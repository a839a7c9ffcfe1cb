"""Reproduce Wang and Zeng: tables 1 to 6."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np

from eda_samplers import PBIL
from eda_samplers.algorithms.pbil import PBILSearch
from eda_samplers.models.elliptical import StudentT

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import functions as f
from support.reproduction import generations, marked, paper_optimizer, reproduction_flags, verdict, verdict_of_runs
from support.runner import report, run_all

# name: function, half the width of the box, minimum
FUNCTIONS = {
    "F1": (lambda x: 100 * f.sumcan(x), 3, -1e7),
    "F2": (lambda x: 100 * f.cancellation(np.column_stack([x[:, 0], x[:, 1] + np.sin(x[:, 0])])), 3, -1e7),
    "F3": (lambda x: 100 * f.cancellation(0.024 * (f.indices(x) + 1) - x), 3, -1e7),
    "F4": (f.sphere, 500, 0),
    "F5": (lambda x: 1 + f.sphere(np.sin(x)) - 0.1 * np.exp(-f.sphere(x)), 10, 0.9),
    "F6": (f.rastrigin, 5, 0),
    "F7": (lambda x: f.schwefel(-x), 500, 0),
    "F8": (lambda x: f.sphere(x) - np.cos(x / np.sqrt(f.indices(x) + 1)).prod(1), 100, -1),
    "F9": (f.goldstein_price, 2, 3),
    "Sumcan": (f.sumcan, 0.16, -1e5),
    "Schwefel": (lambda x: f.sphere(x[:, :1] - x * x) + f.sphere(x - 1), 10, 0),
    "Griewank": (f.griewank, 600, 0),
}
OPTIMA = {"F3": (0.048, 0.072), "F7": (-420.96874636, -420.96874636), "F9": (0, -1)}
# Runs of 50 that converged, and their mean generations: Gaussian copula, PBIL (table 1), Clayton, AMH (table 3).
CONVERGENCE = {
    "F1": ((50, 50.7), (50, 405.7), (50, 13.7), (50, 13.1)),
    "F2": ((46, 43.4), (50, 421.1), (50, 13.7), (50, 13.1)),
    "F3": ((50, 17.6), (50, 396.4), (50, 4.8), (50, 11.7)),
    "F4": ((50, 28.8), (50, 841.4), (50, 16.3), (50, 16.7)),
    "F5": ((50, 222.8), (50, 560.9), (50, 75.8), (50, 76.8)),
    "F6": ((50, 76.8), (50, 493.6), (50, 43.7), (50, 28.7)),
    "F7": ((44, 69.4), (32, 905.6), (47, 55.6), (50, 32.9)),
    "F8": ((50, 25.3), (50, 664.3), (50, 15.0), (50, 15.1)),
    "F9": ((50, 21.3), (41, 644.2), (48, 12.2), (50, 12.3)),
}
# Mean final values: Gaussian copula, PBIL, PBIL with mutants.
TABLE_2 = {
    "F1": (-9.7229e6, -9.9473e6, -4.4996e5),
    "F2": (-9.4549e6, -9.9403e6, -3.8927e5),
    "F3": (-9.8119e6, -9.9519e6, -9.4466e4),
    "F4": (3.6721e-12, 7.8393e-12, 0.2069),
    "F5": (0.9, 0.9, 0.9),
    "F6": (8.359e-14, 2.2464e-12, 5.8463e-4),
    "F7": (0.1596, 35.1368, 0.3105),
    "F8": (-1, -1, -0.9907),
    "F9": (3, 7.86, 3.0116),
}
# Selection and variance rule; a number is a fixed deviation.
SETTINGS = ((0.5, 0.02), (0.5, 0.05), (0.2, "sample"), (0.5, "smoothed"), (1 / 3, "smoothed"), (0.2, "smoothed"))
TABLES_4_TO_6 = {
    "Sumcan": (-30.2775, -12.5174, -1074.6, -184.0976, -561.7312, -2089.4),
    "Schwefel": (4.0743, 0.0097, 0.1478, 8.2443e-4, 1.8707e-5, 3.0034e-7),
    "Griewank": (1.0796, 0.5489, 0, 1.3192e-9, 4.2966e-14, 0),
}
# The rows whose selection is printed as "0.2B", which the chapter does not define. They are run with elitism.
UNDEFINED_ROWS = {
    "sample": {"Sumcan": -60770, "Schwefel": 2.3833e-4, "Griewank": 0.0046},
    "smoothed": {"Sumcan": -9910.3},
}


class SlowSearch(PBILSearch):
    """A reading fitted to the chapter's figures: the deviation moves toward the sample's over the root of 20."""

    def fit(self, selected, population):
        model = super().fit(selected, population)
        excess = self.options["learning_rate"] * selected.points.std(0) * (1 - 20**-0.5)
        return StudentT(model.mean, model.root - excess)


class SlowPBIL(PBIL):
    SEARCH = SlowSearch


def plane_run(variant, name, length, seed):
    """The generation in which the best point came within the precision of the optimum (or None), and the last value.

    A run goes on to the last generation, unless it is as near to the minimum as the chapter's table could show.
    """
    function, half, minimum = FUNCTIONS[name]
    options = {"population": 500 if name in ("F1", "F2", "F3") and variant not in ("clayton", "amh") else 100}
    bounds = [(-half, half)] * 2
    if variant == "PBIL, preset":
        optimizer = paper_optimizer("PBIL", bounds, seed, **options)
    elif variant.startswith("PBIL"):
        options |= {"learning_rate": 0.02, "mutants": 0.05 * (variant != "PBIL")}
        optimizer = SlowPBIL(bounds, seed=seed, preset="paper", history=False, **options)
    elif variant == "gaussian, likelihood":
        optimizer = paper_optimizer("CopulaEDA", bounds, seed, correlation="likelihood", **options)
    else:
        optimizer = paper_optimizer("CopulaEDA", bounds, seed, copula=variant, **options)
    reached = None
    for generation in islice(generations(optimizer, function), length):
        if not reached and np.linalg.norm(optimizer.best_x - OPTIMA.get(name, 0)) < (1e-3 if name == "F7" else 1e-5):
            reached = generation
        if reached and optimizer.best_value - minimum <= max(1e-3 * abs(minimum) * (minimum < -1), 1e-5):
            break
    return reached, optimizer.best_value


def empirical_run(name, selection, rule, has_elites, budget, seed):
    function, half, minimum = FUNCTIONS[name]
    options = {"variance": rule} if isinstance(rule, str) else {"variance": "fixed", "deviation": rule / (2 * half)}
    options |= {"copula": "empirical", "selection": selection, "population": 750 if name == "Griewank" else 2000}
    if rule == "smoothed" and not has_elites:  # as if carried over from the end of an earlier run
        options["first_deviation"] = 0
    optimizer = paper_optimizer("CopulaEDA", [(-half, half)] * 10, seed, elitism=has_elites, **options)
    for _ in generations(optimizer, function, budget):
        if optimizer.best_value <= minimum:
            break
    return optimizer.best_value


def main():
    flags = reproduction_flags(__doc__)
    length, budget = (3, 3000) if flags.quick else (1000, 300_000)
    seeds = range(1 if flags.quick else flags.runs or 50)
    # Each variant, and its column of CONVERGENCE.
    variants = {"gaussian": 0, "gaussian, likelihood": 0, "PBIL": 1, "PBIL, preset": 1, "clayton": 2, "amh": 3}
    jobs = [
        (each, name, length, seed)
        for name in CONVERGENCE
        for each in (*variants, "PBIL with mutants")
        for seed in seeds
    ]
    results = run_all(plane_run, jobs, flags.workers, flags.resume)

    def convergence(variant, name, paper):
        reached = [at for seed in seeds if (at := results[variant, name, length, seed][0])]
        mean, lead = np.mean(reached) if reached else np.nan, len(reached) / len(seeds) - paper[0] / 50
        outcome = verdict(mean, paper[1]) if abs(lead) <= 0.2 else f"unexplained, {'better' if lead > 0 else 'worse'}"
        shares = [f" in {share:.0%}" * (share < 1) for share in (paper[0] / 50, len(reached) / len(seeds))]
        if variant in ("gaussian, likelihood", "PBIL, preset"):  # beside the column that has the paper's figure
            return f"{mean:.0f}{shares[1]}"
        return marked(f"{paper[1]:.0f}{shares[0]} / {mean:.0f}{shares[1]}", outcome)

    def compared(name, values, paper, resolution):
        """F1 to F3 and Sumcan are minus the inverse of a distance from the optimum."""
        outcome = verdict_of_runs(values, paper, FUNCTIONS[name][2], resolution)
        if name in ("F1", "F2", "F3", "Sumcan"):
            outcome = verdict(-1 / np.mean(values), -1 / paper)
        return marked(f"{paper:.4g} / {np.mean(values):.4g}", outcome)

    for number, columns in ((1, list(variants)[:4]), (3, list(variants)[4:])):
        rows = [
            [name, *(convergence(each, name, row[variants[each]]) for each in columns)]
            for name, row in CONVERGENCE.items()
        ]
        report(flags.output, f"copulas-table-{number}", ["paper / ours", *columns], rows)
    columns = ("gaussian", "PBIL", "PBIL with mutants")
    rows = [
        [
            name,
            *(
                compared(name, [results[each, name, length, s][1] for s in seeds], paper, 5e-5)
                for each, paper in zip(columns, row, strict=True)
            ),
        ]
        for name, row in TABLE_2.items()
    ]
    report(flags.output, "copulas-table-2", ["paper / ours", *columns], rows)

    printed = {
        (*setting, False): {name: means[i] for name, means in TABLES_4_TO_6.items()}
        for i, setting in enumerate(SETTINGS)
    }
    printed |= {(0.2, rule, True): means for rule, means in UNDEFINED_ROWS.items()}
    seeds = seeds[: max(len(seeds) // 2, 1)] if flags.runs else seeds
    jobs = [(name, *setting, budget, seed) for setting, means in printed.items() for name in means for seed in seeds]
    found, rows = run_all(empirical_run, jobs, flags.workers, flags.resume), []
    for setting, means in printed.items():
        cells = {
            name: compared(name, [found[name, *setting, budget, s] for s in seeds], paper, 1e-12)
            for name, paper in means.items()
        }
        rows.append(
            [f"{setting[0]:.2g}" + "B" * setting[2], setting[1], *(cells.get(name, "") for name in TABLES_4_TO_6)]
        )
    report(flags.output, "copulas-tables-4-to-6", ["selection", "deviation", *TABLES_4_TO_6], rows)


if __name__ == "__main__":
    main()

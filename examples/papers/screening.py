"""Reproduce Mishra and Gallagher: tables 3, 5, 6, 7 and 8, and circles in a square."""

import sys
from functools import partial
from pathlib import Path

import ioh
import numpy as np
from matplotlib import pyplot

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import compiled
from support import functions as f
from support.reproduction import (
    generations,
    marked,
    paper_optimizer,
    reproduction_flags,
    save_figure,
    verdict,
    verdict_of_runs,
)
from support.runner import report, run_all

ALGORITHMS = ("UMDA", "EMNA", "ScreeningEDA")
# name: function, low, high, minimum
FUNCTIONS = {
    "Sphere": (f.sphere, -600, 600, 0),
    "Griewank": (f.griewank, -600, 600, 0),
    "Ackley": (f.ackley, -32.768, 32.768, 0),
    "Rosenbrock": (partial(compiled.each, compiled.rosenbrock), -2, 2, 0),
    "Rastrigin": (f.rastrigin, -5, 5, 0),
    "Schwefel": (f.partial_sums, -100, 100, 0),
    "Sumcan": (f.sumcan, -0.16, 0.16, -1e5),
    "f9": (lambda x: f.schwefel(x) - 418.9828872724338 * x.shape[1], -500, 500, -np.inf),
}
PRINTED_BOXES = {"Sphere": (-5.12, 5.12), "Ackley": (-15, 30), "Schwefel": (-10, 10)}
UNCLIPPED = (5, "f9")  # the box is only where the search starts
SETTINGS = ((0.5, 0.3), (0.5, 0.5), (0.3, 0.5), (0.3, 0.3))  # tau, eta
TABLE_3 = {
    1: (3.07e-9, 1.21e-2, 4.43e-9, 4.35e-9),
    2: (0.10, 1.52, 0.16, 0.09),
    3: (2.14, 2.48, 2.15, 1.92),
    4: (10.83, 11.33, 9.51, 9.65),
    5: (-1e-8, 0.02, -1e-8, -1e-8),
    6: (16.70, 17.08, 10.24, 9.66),
}
# The mean best value and evaluations, in the order of ALGORITHMS.
TABLE_5 = {
    "Sphere": ((6.91e-9, 1.5e5), (7.67e-9, 1.4e5), (6.98e-9, 5.5e4)),
    "Griewank": ((7.78e-9, 1.4e5), (7.32e-9, 1.4e5), (6.82e-9, 6.0e4)),
    "Ackley": ((8.50e-9, 2.0e5), (8.40e-9, 2.1e5), (8.27e-9, 7.8e4)),
    "Rosenbrock": ((8.21, 3e5), (7.80, 3e5), (7.51, 3e5)),
    "Rastrigin": ((7.32e-9, 2.2e5), (6.91e-9, 2.2e5), (1.99e-2, 7.8e4)),
    "Schwefel": ((3.72, 3e5), (7.51e-9, 1.3e4), (0.687, 3e5)),
}
TABLE_6 = {
    "Sphere": ((8.88e-9, 3.9e5), (2.65e-8, 3.9e5), (8.81e-9, 1.3e6)),
    "Griewank": ((8.87e-9, 3.5e5), (1.42e-8, 4.6e5), (8.58e-9, 1.1e6)),
    "Ackley": ((4.38e-8, 7.2e5), (9.41e-9, 5.3e5), (9.35e-9, 1.7e6)),
    "Rosenbrock": ((52.5, 3e6), (47.8, 3e6), (47.3, 3e6)),
    "Rastrigin": ((8.84e-9, 5.7e5), (7.05, 3e6), (0.318, 3e6)),
    "Schwefel": ((722, 3e6), (9.52e-9, 3.5e5), (209, 3e6)),
}
TABLE_7 = {"Rosenbrock": (7.52, 3e5), "Sumcan": (-864, 3e5), "f9": (-1.81e4, 3e5)}
TABLE_8 = {"ScreeningEDA": (7.42e-9, 5.9e4), "EMNA": (7.51e-9, 1.3e4)}
CIRCLES = range(2, 21)
# The best known smallest distance of 2 to 20 points in the unit square.
PACKINGS = (
    *(1.414213562373, 1.035276180410, 1.0, 0.707106781186, 0.600925212577, 0.535898384862, 0.517638090205, 0.5),
    *(0.421279543983, 0.398207310236, 0.388730126323, 0.366096007696, 0.348915260374, 0.341081377402),
    *(0.333333333333, 0.306153985300, 0.300462606288, 0.289541991994, 0.286611652351),
)


def screening_run(algorithm, name, dimension, budget, options, seed):
    """The best value, and the evaluations used: the whole budget unless the target was reached."""
    precision = 1e-8
    if name == "circles":
        function, low, high = partial(compiled.each, compiled.negative_packing), 0, 1
        minimum, precision = -PACKINGS[dimension // 2 - 2], 1e-6
    elif isinstance(name, int):
        problem = ioh.get_problem(name, 1 + seed % 15, dimension)
        function, low, high, minimum = (lambda x: np.array(problem(x)) - problem.optimum.y), -5, 5, 0
    else:
        function, low, high, minimum = FUNCTIONS[name]
    options = dict(options)
    if options.pop("as_printed", False):
        low, high = PRINTED_BOXES.get(name, (low, high))
    elif name in UNCLIPPED:
        options |= {"x0": np.zeros(dimension), "x0_spread": (high - low) / 12**0.5}
        low, high = 1000 * low, 1000 * high
    optimizer = paper_optimizer(algorithm, [(low, high)] * dimension, seed, **options)
    for _ in generations(optimizer, function, budget):
        if optimizer.best_value - minimum <= precision:
            return optimizer.best_value, optimizer.n_evaluations
    return optimizer.best_value, budget


def main():
    flags = reproduction_flags(__doc__)

    def run(algorithm, name, dimension, budget, count, **options):
        if algorithm != "ScreeningEDA":
            options.setdefault("population", 2000)
        is_costly = budget > 1_000_000  # those get a fifth of the runs
        count = max(flags.runs // (5 if is_costly else 1), 1) if flags.runs else count
        budget, count = (300, 1) if flags.quick else (budget, count)
        return [(algorithm, name, dimension, budget, tuple(options.items()), seed) for seed in range(count)]

    def packing(algorithm, circles):
        population = {"UMDA": 2000, "EMNA": 1000, "ScreeningEDA": 100 * circles}[algorithm]
        return run(algorithm, "circles", 2 * circles, 2_000_000, 30, population=population)

    seda = partial(run, "ScreeningEDA", dimension=10, budget=300_000, count=100)
    bbob = {(n, tau, eta): seda(n, count=30, selection=tau, eta=eta) for n in TABLE_3 for tau, eta in SETTINGS}
    compared = {
        (algorithm, name, dimension): run(algorithm, name, dimension, budget, 100)
        for dimension, budget in ((10, 301_850), (50, 3_018_500))
        for name in TABLE_5
        for algorithm in ALGORITHMS
    }
    others = {f"Table 7, {name}": (seda(name), paper) for name, paper in TABLE_7.items()} | {
        "Table 8, ScreeningEDA with eta 1": (seda("Schwefel", eta=1), TABLE_8["ScreeningEDA"]),
        "Table 8, EMNA": (compared["EMNA", "Schwefel", 10], TABLE_8["EMNA"]),
    }
    as_printed = {
        "F5, tau 0.5, eta 0.5, clipped": (seda(5, count=30, selection=0.5, eta=0.5, as_printed=True), (0.02, None)),
        "f9, clipped": (seda("f9", as_printed=True), TABLE_7["f9"]),
        "Sphere, UMDA, 10-D": (run("UMDA", "Sphere", 10, 301_850, 100, as_printed=True), TABLE_5["Sphere"][0]),
        "Schwefel, UMDA, 10-D": (run("UMDA", "Schwefel", 10, 301_850, 100, as_printed=True), TABLE_5["Schwefel"][0]),
        "Ackley, EMNA, 50-D": (run("EMNA", "Ackley", 50, 3_018_500, 100, as_printed=True), TABLE_6["Ackley"][1]),
    }
    circles = {(algorithm, n): packing(algorithm, n) for n in CIRCLES for algorithm in ALGORITHMS}
    groups = [*bbob.values(), *compared.values(), *(group for group, _ in (others | as_printed).values())]
    jobs = [job for group in (*groups, *circles.values()) for job in group]
    results = run_all(screening_run, jobs, flags.workers, flags.resume)

    def cell(group, paper_value, paper_evaluations=None):
        """The values; or where all reach the target, the evaluations."""
        values, evaluations = np.array([results[job] for job in group]).T
        if paper_evaluations and abs(paper_value) < 1e-7 and values.mean() < 1e-7:
            text = f"solved in {paper_evaluations:.2g} / {evaluations.mean():.2g}"
            return marked(text, verdict(evaluations.mean(), paper_evaluations))
        # Sumcan and f9 are compared by their size, since they end far from any minimum.
        sign = -1 if group[0][1] in ("Sumcan", "f9") else 1
        outcome = verdict_of_runs(sign * values, sign * paper_value, 0, 1e-7)
        return marked(f"{paper_value:.3g} / {values.mean():.3g}", outcome if sign > 0 else outcome.split(",")[0])

    rows = [
        [f"F{n}", *(cell(bbob[n, *each], paper) for each, paper in zip(SETTINGS, row, strict=True))]
        for n, row in TABLE_3.items()
    ]
    report(flags.output, "screening-table-3", ["paper / ours", *(f"tau {t}, eta {e}" for t, e in SETTINGS)], rows)
    for number, dimension, table in ((5, 10, TABLE_5), (6, 50, TABLE_6)):
        rows = [
            [
                name,
                *(cell(compared[each, name, dimension], *paper) for each, paper in zip(ALGORITHMS, row, strict=True)),
            ]
            for name, row in table.items()
        ]
        report(flags.output, f"screening-table-{number}", ["paper / ours", *ALGORITHMS], rows)
    for name, table in (("tables-7-and-8", others), ("as-printed", as_printed)):
        rows = [[label, cell(group, *paper)] for label, (group, paper) in table.items()]
        if table is as_printed:  # the other tables explain these
            rows = [[label, text.partition(" (")[0]] for label, text in rows]
        report(flags.output, f"screening-{name}", ["", "paper / ours"], rows)

    medians = {key: -np.median([results[job][0] for job in group]) for key, group in circles.items()}
    ratios = np.array(
        [[best / medians[name, n] for name in ALGORITHMS] for n, best in zip(CIRCLES, PACKINGS, strict=True)]
    )
    report(
        flags.output,
        "screening-circles",
        ["circles", *ALGORITHMS],
        [[n, *row] for n, row in zip(CIRCLES, ratios, strict=True)],
    )
    figure, ax = pyplot.subplots(layout="constrained")
    ax.plot(CIRCLES, ratios, "o-", label=ALGORITHMS)
    ax.set(xlabel="circles", ylabel="best known distance / median distance found", xticks=CIRCLES[::2])
    ax.legend()
    save_figure(figure, flags.output, "screening-circles")


if __name__ == "__main__":
    main()

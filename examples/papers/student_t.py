"""Reproduce Liu, Cheng and Shi: tables I and II, the degrees-of-freedom study and the surviving components."""

import sys
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from eda_samplers.plots import Trace, plot_convergence

sys.path.insert(0, str(Path(__file__).parent.parent))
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

ALGORITHMS = ("ESTDA", "EMSTDA", "GaussianEDA", "GMMEDA")
# (name, dimension): function, low, high, minimum, the means of table II in the order of ALGORITHMS
TABLE_II = {
    ("Ackley", 2): (f.ackley, -32.768, 32.768, 0, (0, 0.01, 3.18, 1.53)),
    ("De Jong 5", 2): (f.foxholes, -65.536, 65.536, 0.998004, (18.12, 3.24, 19.65, 6.47)),
    ("Easom", 2): (f.easom, -100, 100, -1, (-0.93, -0.96, 0.23, -0.32)),
    ("Rastrigin", 2): (f.rastrigin, -5.12, 5.12, 0, (0, 0.005, 0, 0.02)),
    ("Rastrigin", 5): (f.rastrigin, -5.12, 5.12, 0, (0, 0.66, 0, 0.36)),
    ("Rastrigin", 10): (f.rastrigin, -5.12, 5.12, 0, (0.04, 0.54, 0.04, 0.53)),
    ("Michalewicz", 2): (f.michalewicz, 0, np.pi, -1.8013, (-1.80, -1.80, -1.80, -1.80)),
    ("Michalewicz", 5): (f.michalewicz, 0, np.pi, -4.687658, (-4.69, -4.64, -4.65, -4.65)),
    ("Michalewicz", 10): (f.michalewicz, 0, np.pi, -9.66015, (-9.54, -9.42, -9.10, -9.14)),
    ("Levy 13", 2): (f.levy_13, -10, 10, 0, (0, 0, 0, 0)),
    ("Cross-in-tray", 2): (f.cross_in_tray, -10, 10, -2.06261, (-2.06, -2.06, -2.06, -2.06)),
    ("Drop-wave", 2): (f.drop_wave, -5.12, 5.12, -1, (-0.99, -0.99, -0.10, -0.99)),
    ("Eggholder", 2): (f.eggholder, -512, 512, -959.6407, (-588.92, -731.80, -560.73, -686.52)),
    ("Griewank", 2): (f.griewank, -600, 600, 0, (-19.58, 1.52, 30.42, 15.79)),
    ("Holder table", 2): (f.holder_table, -10, 10, -19.2085, (-19.08, -19.21, -19.19, -19.21)),
    ("Levy", 2): (f.levy, -10, 10, 0, (0, 0, 0, 0)),
    ("Schaffer", 2): (f.schaffer_2, -100, 100, 0, (0, 0, 0, 0)),
    ("Schwefel", 2): (f.schwefel, -500, 500, 0, (368.31, 184.28, 436.82, 247.06)),
    ("Shubert", 2): (f.shubert, -10, 10, -186.7309, (-186.73, -186.73, -186.73, -186.73)),
    ("Perm", 2): (f.perm, -2, 2, 0, (0, 0, 0, 0)),
    ("Rosenbrock", 2): (f.rosenbrock, -5, 10, 0, (0.04, 0, 0.05, 0.02)),
}
TABLE_I = (5, 7, 2, 0)
STUDIED = ("Ackley", "De Jong 5", "Easom", "Rastrigin", "Michalewicz", "Levy 13")


def student_t_run(algorithm, name, dimension, dof, quick, seed, has_model=True):
    """The evaluations, the best value and the number of components after each of 50 generations."""
    function, low, high = TABLE_II[name, dimension][:3]
    options = ({"dof": dof} if dof else {}) | ({"population": 100} if quick else {})
    if has_model:  # its mean at 3/4 of each range, and its scale matrix half the range times the identity
        variance = (high - low) / 2 * (dof / (dof - 2) if dof else 1)
        options |= {"x0": [low + 0.75 * (high - low)] * dimension, "x0_spread": variance**0.5}
    optimizer = paper_optimizer(algorithm, [(low, high)] * dimension, seed, **options)
    size, length = optimizer.options["population"], 3 if quick else 50
    steps = islice(generations(optimizer, function), length)
    path = [(optimizer.best_value, getattr(optimizer, "n_components", 1)) for _ in steps]
    values, components = zip(*path, *path[-1:] * (length - len(path)), strict=True)
    return size * np.arange(1, length + 1), values, components


def main():
    flags = reproduction_flags(__doc__)

    def run(algorithm, name, dimension, dof=None):
        count = 1 if flags.quick else 30 if dimension == 2 else flags.runs or 30
        if dof is None and algorithm in ("ESTDA", "EMSTDA"):
            dof = 50 if name == "Rastrigin" else 5
        return [(algorithm, name, dimension, dof, flags.quick, seed) for seed in range(count)]

    table = {(algorithm, *problem): run(algorithm, *problem) for problem in TABLE_II for algorithm in ALGORITHMS}
    study = {(name, f"v = {dof}"): run("ESTDA", name, 2, dof) for name in STUDIED for dof in (5, 10, 50, 100, 500)}
    study |= {(name, "Gaussian"): run("GaussianEDA", name, 2) for name in STUDIED}
    uniform = {key: [(*job, False) for job in group] for key, group in table.items() if key[2] == 2}
    jobs = [job for group in (*table.values(), *study.values(), *uniform.values()) for job in group]
    results = run_all(student_t_run, jobs, flags.workers, flags.resume)

    def finals(group):
        return [results[job][1][-1] for job in group]

    rows, wins, outcomes = [], Counter(), {"starting model": Counter(), "uniform start": Counter()}
    for (name, dimension), (_, _, _, minimum, paper) in TABLE_II.items():
        cells, means = [], np.array([np.mean(finals(table[each, name, dimension])) for each in ALGORITHMS])
        for algorithm, printed, mean in zip(ALGORITHMS, paper, means, strict=True):
            key = algorithm, name, dimension
            # Griewank's is below its minimum, and Easom's above its maximum.
            is_impossible = (name, printed) in (("Griewank", -19.58), ("Easom", 0.23))
            meant = -printed if is_impossible else printed
            outcome = verdict_of_runs(finals(table[key]), meant, minimum, 0.01)
            cells.append(
                marked(f"{printed} / {mean:.2f}", "sign" if is_impossible and outcome == "matching" else outcome)
            )
            if dimension == 2:
                outcomes["starting model"][verdict(mean, meant, minimum, 0.01)] += 1
                outcomes["uniform start"][verdict(np.mean(finals(uniform[key])), meant, minimum, 0.01)] += 1
        rows.append([f"{name} {dimension}-D", *cells])
        if (means.round(4) == means.round(4).min()).sum() == 1:
            wins[ALGORITHMS[means.argmin()]] += 1
    report(flags.output, "student-t-table-2", ["paper / ours", *ALGORITHMS], rows)
    matches = [[start, counts["matching"], counts.total()] for start, counts in outcomes.items()]
    report(flags.output, "student-t-starts", ["2-D entries", "matching", "of"], matches)
    counts = [["paper", *TABLE_I], ["ours", *(wins[name] for name in ALGORITHMS)]]
    report(flags.output, "student-t-table-1", ["outright wins", *ALGORITHMS], counts)

    curves, survivors = (pyplot.subplots(2, 3, figsize=(14, 7), layout="constrained") for _ in range(2))
    for name, curve_ax, survivor_ax in zip(STUDIED, curves[1].flat, survivors[1].flat, strict=True):
        means = {key[1]: np.mean([results[job] for job in group], 0) for key, group in study.items() if key[0] == name}
        traces = {label: Trace(mean[0], mean[1]) for label, mean in means.items()}
        plot_convergence(traces, ax=curve_ax).set(title=name, ylabel="mean best value")
        for algorithm in ("EMSTDA", "GMMEDA"):
            components = np.mean([results[job][2] for job in table[algorithm, name, 2]], axis=0)
            survivor_ax.plot(np.arange(1, len(components) + 1), components, label=algorithm)
        survivor_ax.set(title=name, xlabel="generation", ylabel="mean number of components")
        survivor_ax.legend()
    save_figure(curves[0], flags.output, "student-t-dof")
    save_figure(survivors[0], flags.output, "student-t-components")


if __name__ == "__main__":
    main()

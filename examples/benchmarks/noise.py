"""The true value at the recommended point after 200 x D noisy evaluations, beside pycma's final mean."""

import sys
import warnings
from pathlib import Path

import cma
import ioh
import numpy as np

from eda_samplers import TAMEDA

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.peers import cma_options
from support.runner import command_line, report, run_all
from support.scoring import TARGETS

FUNCTIONS = (1, 2, 6, 8, 10, 13, 14, 17)


def noise_run(solver, kind, level, function, instance, dimension, budget):
    """The true distance from the optimal value: at the recommendation, and at the best observed point."""
    problem, rng = ioh.get_problem(function, instance, dimension), np.random.default_rng([function, instance])

    def gap(x):
        return problem(x) - problem.optimum.y

    def noisy(x):
        true = gap(x)
        return true + level * rng.standard_normal() * (true if kind == "relative" else 1 + true)

    if solver == "TAM-EDA":
        optimizer = TAMEDA([(-5, 5)] * dimension, seed=instance, history=False)
        for _ in range(budget):
            optimizer.tell(x := optimizer.ask(), noisy(x))
        return gap(optimizer.recommend()), gap(optimizer.best_x)
    with warnings.catch_warnings(action="ignore"):
        strategy = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, dimension), 2, cma_options(instance))
        while strategy.countevals < budget:
            strategy.tell(points := strategy.ask(), [noisy(x) for x in points])
    return gap(strategy.result.xfavorite), gap(strategy.result.xbest)


def main():
    parser = command_line(__doc__)
    parser.add_argument("--instances", nargs="+", type=int, default=[11, 12, 13])
    parser.add_argument("--dimensions", nargs="+", type=int, default=[5, 10])
    flags = parser.parse_args()
    problems = [(function, instance) for function in FUNCTIONS for instance in flags.instances]
    problems, dimensions, budget = (problems[:1], [2], 20) if flags.quick else (problems, flags.dimensions, 200)
    rows = []
    for d, kind, level in [
        (d, kind, level) for d in dimensions for kind in ("relative", "floor") for level in (0.01, 0.1)
    ]:
        gaps = []
        for solver in ("TAM-EDA", "pycma"):
            jobs = [(solver, kind, level, *problem, d, budget * d) for problem in problems]
            found = run_all(noise_run, jobs, flags.workers, flags.resume or solver == "pycma")
            gaps.append(np.maximum(list(found.values()), 1e-8).T)
        (ours, luckiest), (theirs, _) = gaps
        scores = [f"{np.mean(each[:, None] <= TARGETS):.3f}" for each in (ours, luckiest, theirs)]
        rows.append([f"{d}-D", kind, f"{level:.0%}", *scores, f"{np.sum(ours <= theirs)} of {len(ours)}"])
    header = ["", "noise", "level", "recommend()", "best_x", "pycma", "runs at least as good as pycma"]
    report(flags.output, "noise", header, rows)


if __name__ == "__main__":
    main()

"""COCO's bbob-noisy: the share of 51 targets that the noise-free values reach within 200 x D evaluations."""

import contextlib
import sys
import tempfile
from pathlib import Path

import cocoex
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.ours import OURS
from support.peers import PEERS
from support.runner import command_line, report, run_all
from support.scoring import TARGETS, Scored


def noisy_run(solver, function, instance, dimension, budget):
    """From COCO's own log: the least noise-free distance from the optimal value."""
    cocoex.log_level("error")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        suite = cocoex.Suite("bbob-noisy", f"instances: {instance}", f"dimensions: {dimension}")
        problem = suite.get_problem_by_function_dimension_instance(function, dimension, instance)
        problem.observe_with(cocoex.Observer("bbob-noisy", ""))
        Scored(problem, -np.inf, budget).run((OURS | PEERS)[solver], dimension, 100 * function + instance)
        problem.free()
        return np.loadtxt(next(Path().rglob("*.dat")), comments="%", usecols=2).min()


def main():
    parser = command_line(__doc__)
    parser.add_argument("--instances", nargs="+", type=int, choices=range(1, 6), default=[4, 5])
    parser.add_argument("--solvers", nargs="+", choices=OURS | PEERS, default=["TAM-EDA", "lq-CMA-ES", "pycma"])
    flags, rows = parser.parse_args(), []
    functions, dimension, budget = ([101], 2, 40) if flags.quick else (range(101, 131), 5, 1000)
    for solver in flags.solvers:
        jobs = [
            (solver, function, instance, dimension, budget) for function in functions for instance in flags.instances
        ]
        gaps = np.array(list(run_all(noisy_run, jobs, flags.workers, flags.resume or solver in PEERS).values()))
        rows.append([solver, len(jobs), f"{np.mean(gaps[:, None] <= TARGETS):.3f}"])
    report(flags.output, "bbob-noisy", ["solver", "runs", "200 x D in 5-D"], rows)


if __name__ == "__main__":
    main()

"""Score TAM-EDA and its peers on BBOB's 24 functions: the share of 51 targets reached within B x D evaluations."""

import sys
from pathlib import Path

import ioh
import numpy as np
from matplotlib import pyplot

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.ours import OURS
from support.peers import PEERS
from support.reproduction import save_figure
from support.runner import command_line, report, run_all
from support.scoring import Scored, share

COMPARED = ["pycma", "lq-CMA-ES", "SLSQP", "differential evolution", "Optuna TPE", "Optuna CMA-ES"]
BY_NAME = list(OURS)
# name: solvers, dimensions, evaluations per dimension
STUDIES = {
    "peers": (["TAM-EDA", *COMPARED], [5, 10, 20], 200),
    "batches": (["TAM-EDA", "ask(4)", "ask(8)", "ask(64)", "8 asks late", "pycma, population 64"], [10], 200),
    "adapters": (["TAM-EDA", "through Optuna", "through Nevergrad"], [10], 200),
    "ablation": (["TAM-EDA", *BY_NAME[BY_NAME.index("Gaussian tails") : BY_NAME.index("paper preset")]], [5], 200),
    "algorithms": (["TAM-EDA", *BY_NAME[BY_NAME.index("paper preset") :]], [5], 1000),
    "100-D": (["TAM-EDA", "pycma"], [100], 100),
}


def bbob_run(solver, function, instance, dimension, budget):
    problem = ioh.get_problem(function, instance, dimension)
    return Scored(problem, problem.optimum.y, budget).run((OURS | PEERS)[solver], dimension, 100 * function + instance)


def limits(solver, dimension, budget, instances):
    """The slow peers stop early and, from 20 dimensions up, run on one instance. So does everything in 100."""
    slow = solver in ("lq-CMA-ES", "Optuna TPE", "Optuna CMA-ES")
    if slow and solver.startswith("Optuna"):
        budget = min(budget, 50)
    elif slow and dimension >= 20:
        budget = min(budget, 200)
    return budget, instances[:1] if (slow and dimension >= 20) or dimension >= 100 else instances


def main():
    parser = command_line(__doc__)
    parser.add_argument("study", nargs="?", choices=STUDIES, default="peers")
    parser.add_argument("--solvers", nargs="+", choices=OURS | PEERS, metavar="NAME")
    parser.add_argument("--dimensions", nargs="+", type=int)
    parser.add_argument("--budget", type=int, help="evaluations per dimension")
    parser.add_argument("--instances", nargs="+", type=int, choices=range(1, 16), default=list(range(11, 16)))
    flags = parser.parse_args()
    solvers, dimensions, budget = STUDIES[flags.study]
    solvers, dimensions, budget = flags.solvers or solvers, flags.dimensions or dimensions, flags.budget or budget
    functions, instances = range(1, 25), flags.instances
    if flags.quick:
        functions, instances, dimensions, budget = (1, 8), instances[:1], [2], 20
    marks = [mark for mark in (20, 50, 200) if mark < budget] + [budget]

    figure, axes = pyplot.subplots(1, len(dimensions), figsize=(1 + 4.5 * len(dimensions), 4.5), layout="constrained")
    rows = []
    for dimension, ax in zip(dimensions, np.atleast_1d(axes), strict=True):
        for solver in solvers:
            most, used = limits(solver, dimension, budget, instances)
            jobs = [
                (solver, function, instance, dimension, most * dimension) for function in functions for instance in used
            ]
            runs = run_all(bbob_run, jobs, flags.workers, reuse=flags.resume or solver in PEERS)
            groups = {solver: runs.values()}
            if solver == "TAM-EDA" and flags.study == "peers" and dimension >= 20:
                groups[f"{solver}, first instance"] = [run for job, run in runs.items() if job[2] == used[0]]
            for label, group in groups.items():
                scores = [f"{share(group, mark * dimension):.3f}" if mark <= most else "" for mark in marks]
                rows.append([f"{dimension}-D", label, len(group), *scores])
            grid = np.geomspace(2, most, 80)
            style = {"color": "black", "linewidth": 2.5} if solver == "TAM-EDA" else {}
            ax.plot(grid, [share(runs.values(), mark * dimension) for mark in grid], label=solver, **style)
        ax.set(title=f"{dimension}-D", xscale="log", ylim=(0, 0.85))
        ax.set(xlabel="evaluations per dimension", ylabel="share of targets reached")
    figure.axes[0].legend()
    report(flags.output, f"bbob-{flags.study}", ["", "solver", "runs", *(f"{mark} x D" for mark in marks)], rows)
    save_figure(figure, flags.output, f"bbob-{flags.study}")


if __name__ == "__main__":
    main()

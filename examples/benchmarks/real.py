"""Score the recommended point on measured experiments and recorded training runs, after 20 to 100 evaluations."""

import importlib.util
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from matplotlib import pyplot

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.real import DECADES, PROBLEMS, score, task_named
from support.reproduction import save_figure
from support.runner import command_line, report, run_all
from support.studies import OURS, PEERS, SWITCHES

# name: solvers, batch size, the evaluations at which to score
STUDIES = {
    "peers": (["TAM-EDA", *PEERS], 1, (10, 20, 30, 50, 70, 100)),
    "batches": (["TAM-EDA", "Optuna TPE"], 8, (48,)),
    "adapters": (["TAM-EDA", "through Optuna", "through the command line"], 1, (20, 50, 100)),
    "ablation": (["TAM-EDA", "Gaussian tails", *(f"{switch}=False" for switch in SWITCHES)], 1, (20, 50, 100)),
}


def real_run(solver, name, seed, batch, marks, folder):
    """The score at each mark, and the solver's own CPU seconds."""
    warnings.simplefilter("ignore")
    task, rng = task_named(name, folder), np.random.default_rng(10_000 + seed)
    optimizer, spent, scores, seconds = (OURS | PEERS)[solver](task.space, seed), 0, [], 0.0
    for mark in marks:
        while spent < mark:
            seconds -= time.process_time()
            points = optimizer.ask(batch)
            seconds += time.process_time()
            losses = [task.loss(point) + task.noise * rng.normal() for point in points]
            seconds -= time.process_time()
            optimizer.tell(points, losses)
            seconds += time.process_time()
            spent += batch
        scores.append(score(name, task.loss(optimizer.recommend())))
    return scores, seconds


def main():
    parser = command_line(__doc__)
    parser.add_argument("study", nargs="?", choices=STUDIES, default="peers")
    parser.add_argument("--data", help="the folder of clones; without it, only the two packaged tables are run")
    parser.add_argument("--solvers", nargs="+", choices=OURS | PEERS, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--slow-seeds", type=int, default=3, help="seeds for Optuna's GP sampler")
    flags = parser.parse_args()
    solvers, batch, marks = STUDIES[flags.study]
    solvers, names = flags.solvers or solvers, list(PROBLEMS) if flags.data else ["protein", "vehicle"]
    if flags.quick:
        names, flags.seeds, marks = ["vehicle"], 1, (10, 20)
    if "Optuna GP" in solvers and (flags.quick or not importlib.util.find_spec("torch")):
        print("Optuna's GP sampler is left out: it is slow, and needs PyTorch")
        solvers.remove("Optuna GP")
    families = [family for family in DECADES if any(PROBLEMS[name][0] == family for name in names)]
    shown = [index for index, mark in enumerate(marks) if mark in (20, 48, 50, 100)]

    def cell(runs):
        return " / ".join(f"{mean:.2f}" for mean in np.mean([scores for scores, _ in runs], axis=0)[shown])

    figure, axes = pyplot.subplots(1, len(families), figsize=(1 + 4 * len(families), 3.8), layout="constrained")
    rows, times, by_problem = [], [], [[name] for name in names]
    for solver in solvers:
        seeds = flags.slow_seeds if solver == "Optuna GP" else flags.seeds
        jobs = [(solver, name, seed, batch, marks, flags.data) for name in names for seed in range(seeds)]
        runs = run_all(real_run, jobs, flags.workers, flags.resume or solver in PEERS)
        rows.append([solver, seeds])
        for family, ax in zip(families, np.atleast_1d(axes), strict=True):
            group = [run for job, run in runs.items() if PROBLEMS[job[1]][0] == family]
            rows[-1].append(cell(group))
            style = {"color": "black", "linewidth": 2.5} if solver == "TAM-EDA" else {}
            ax.plot(marks, np.mean([scores for scores, _ in group], axis=0), ".-", label=solver, **style)
            ax.set(title=family, xlabel="evaluations", ylabel="score of the recommended point", ylim=(0, 1))
        times.append([solver, np.mean([seconds for _, seconds in runs.values()])])
        for row in by_problem:
            row.append(cell([run for job, run in runs.items() if job[1] == row[0]]))
    figure.axes[0].legend()
    corner = " / ".join(str(marks[index]) for index in shown) + " evaluations"
    report(flags.output, f"real-{flags.study}", [corner, "seeds", *families], rows)
    report(flags.output, f"real-{flags.study}-problems", [corner, *solvers], by_problem)
    ratios = [[solver, f"{seconds / times[0][1]:.2f}"] for solver, seconds in times]
    report(flags.output, f"real-{flags.study}-time", ["solver", f"own CPU time over {solvers[0]}'s"], ratios)
    save_figure(figure, flags.output, f"real-{flags.study}")


if __name__ == "__main__":
    main()

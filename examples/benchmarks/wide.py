"""Score the recommended point on 58 real tasks: from a cold start, or beside finished studies of the same group."""

import importlib.util
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eda_samplers import TAMEDA

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.runner import command_line, report, run_all
from support.studies import PEERS
from support.wide import GROUPS, RELATED_GROUPS, score, task_of

EARLIER_RESULTS = 40  # of each finished study
EARLIER_SEED = 77
LAB_REPEATS = 3  # times as many seeds, since those tasks are few and noisy


def cold(solver, space, seed, studies):
    return solver(space, seed=seed)


def informed(space, seed, studies):
    return TAMEDA(space, seed=seed, related=studies)


def informed_by_one(space, seed, studies):
    return informed(space, seed, studies[:1])


def misled(space, seed, studies):
    return informed(space, seed, [(points, -np.array(losses)) for points, losses in studies])


def informed_by_noise(space, seed, studies):
    rng = np.random.default_rng(seed)
    return informed(space, seed, [(points, rng.permutation(losses)) for points, losses in studies])


def enqueued(solver, space, seed, studies):
    """The usual warm start in Optuna: the best point of each earlier study is tried first."""
    optimizer = solver(space, seed)
    for points, losses in studies:
        optimizer.study.enqueue_trial(points[np.argmin(losses)], skip_if_exists=True)
    return optimizer


COLD = {name: partial(cold, solver) for name, solver in {"TAM-EDA": TAMEDA, **PEERS}.items()}
WARM = {
    "four related": informed,
    "one related": informed_by_one,
    "four reversed": misled,
    "four shuffled": informed_by_noise,
    "Optuna TPE, four enqueued": partial(enqueued, PEERS["Optuna TPE"]),
    "Optuna GP, four enqueued": partial(enqueued, PEERS["Optuna GP"]),
}
SOLVERS = COLD | WARM


class Study(NamedTuple):
    """A benchmark: its solvers, its groups of tasks, and the numbers of evaluations at which it scores."""

    solvers: list[str]
    groups: list[str]
    marks: tuple[int, ...]


STUDIES = {
    "cold": Study(list(COLD), ["lab", *RELATED_GROUPS], marks=(15, 30, 60)),
    "related": Study(["TAM-EDA", *WARM], RELATED_GROUPS, marks=(5, 10, 20, 40)),
}


def finished_study(group, name, folder):
    """The points and the losses of a search from a cold start."""
    task = task_of(group, name, folder)
    optimizer = TAMEDA(task.space, seed=EARLIER_SEED)
    points = []
    losses = []
    for _ in range(EARLIER_RESULTS):
        points.append(optimizer.ask())
        losses.append(task.loss(points[-1]))
        optimizer.tell(points[-1], losses[-1])
    return points, losses


def four_others(group, name, seed, folder):
    """Finished studies of four other tasks of the group, from the cache."""
    others = [other for other in GROUPS[group] if other != name]
    jobs = [(group, others[place], folder) for place in np.random.default_rng(seed).permutation(len(others))[:4]]
    return list(run_all(finished_study, jobs, workers=1, reuse=True).values())


def wide_run(solver, group, name, seed, marks, folder):
    """The score at each mark, and the solver's own CPU seconds."""
    warnings.simplefilter("ignore")
    task = task_of(group, name, folder)
    studies = four_others(group, name, seed, folder) if solver in WARM else []
    optimizer = SOLVERS[solver](task.space, seed, studies)
    rng = np.random.default_rng(10_000 + seed)
    scores = []
    seconds = 0.0
    for spent in range(1, marks[-1] + 1):
        start = time.process_time()
        points = optimizer.ask(1)
        seconds += time.process_time() - start
        loss = task.loss(points[0]) + task.noise * rng.normal()
        start = time.process_time()
        optimizer.tell(points, [loss])
        seconds += time.process_time() - start
        if spent in marks:
            scores.append(score(group, name, task.loss(optimizer.recommend())))
    return scores, seconds


def read_flags():
    parser = command_line(__doc__)
    parser.add_argument("study", nargs="?", choices=STUDIES, default="related")
    parser.add_argument(
        "--data", help="the folder of clones; without it, two packaged tables are run from a cold start"
    )
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, metavar="NAME")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=2, help="for each task")
    parser.add_argument("--first-seed", type=int, default=0)
    return parser.parse_args()


def usable(solvers, is_quick):
    """Leave out Optuna's GP sampler where it cannot run, or would take too long."""
    if importlib.util.find_spec("torch") and not is_quick:
        return solvers
    left_out = [solver for solver in solvers if "GP" in solver]
    if left_out:
        print("Optuna's GP sampler is left out: it is slow, and needs PyTorch")
    return [solver for solver in solvers if solver not in left_out]


def seeded_tasks(tasks, flags):
    """Each task with each of its seeds. No two tasks of a group have the same."""
    seeded = []
    for group, name in tasks:
        first = 1000 * list(GROUPS[group]).index(name) + flags.first_seed
        count = flags.seeds * LAB_REPEATS if group == "lab" else flags.seeds
        seeded += [(group, name, seed) for seed in range(first, first + count)]
    return seeded


def table_row(solver, runs, groups):
    """The mean scores of each group, their mean, and the mean CPU seconds of a run."""
    means = [np.mean([scores for job, (scores, _) in runs.items() if job[1] == group], axis=0) for group in groups]
    cells = [" / ".join(f"{score:.2f}" for score in scores) for scores in [*means, np.mean(means, axis=0)]]
    return [solver, *cells, f"{np.mean([seconds for _, seconds in runs.values()]):.2f}"]


def main():
    flags = read_flags()
    if flags.data is None:
        flags.study = "cold"
        flags.groups = ["packaged"]
    solvers, groups, marks = STUDIES[flags.study]
    solvers = usable(flags.solvers or solvers, flags.quick)
    groups = flags.groups or groups
    tasks = [(group, name) for group in groups for name in GROUPS[group]]
    if flags.quick:
        groups = groups[:1]
        tasks = tasks[:1]
        marks = marks[:1]
        flags.seeds = 1
    if any(solver in WARM for solver in solvers):
        if not set(groups) <= set(RELATED_GROUPS):
            sys.exit(f"Only these groups have related studies: {', '.join(RELATED_GROUPS)}")
        run_all(finished_study, [(group, name, flags.data) for group, name in tasks], flags.workers, reuse=True)
    rows = []
    for solver in solvers:
        jobs = [(solver, *task, marks, flags.data) for task in seeded_tasks(tasks, flags)]
        rows.append(table_row(solver, run_all(wide_run, jobs, flags.workers, flags.resume), groups))
    corner = " / ".join(map(str, marks)) + " evaluations"
    report(flags.output, f"wide-{flags.study}", [corner, *groups, "mean", "own CPU seconds"], rows)


if __name__ == "__main__":
    main()

"""Whether a study's intervals hold the truth, and what would have been gained after the rule said to stop."""

import sys
import warnings
from pathlib import Path

import numpy as np

from eda_samplers import TAMEDA

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.real import PROBLEMS, Task, task_named
from support.runner import command_line, report, run_all

KINDS = ("as measured", "very noisy", "pure noise")
BATCH = 8
SMALL_GAIN = 0.05  # of the distance from a typical result to the best


def measure(optimizer, task, results, rng):
    while optimizer.n_evaluations < results:
        points = optimizer.ask(BATCH)
        optimizer.tell(points, [task.loss(point) + task.noise * rng.normal() for point in points])


def interval_run(kind, name, folder, seed):
    """After 24 and 48 results: the error of the recommendation's prediction and the half width, over the noise."""
    warnings.simplefilter("ignore")
    task, (_, best, typical, _) = task_named(name, folder), PROBLEMS[name]
    if kind == "very noisy":
        task = Task(task.space, task.loss, (typical - best) / 3)
    elif kind == "pure noise":
        task = Task(task.space, lambda point: 50.0, 5.0)
    optimizer, rng, claims = TAMEDA(task.space, seed=seed), np.random.default_rng(10_000 + seed), []
    for results in (24, 48):
        measure(optimizer, task, results, rng)
        mean, deviation = optimizer.predict(point := optimizer.recommend(), noise=False)
        claims.append([abs(mean - task.loss(point)) / task.noise, 1.96 * deviation / task.noise])
    return claims


def stopping_run(name, folder, most, seed):
    """The gain from doubling the results once the rule has fired, or None if it does not fire."""
    warnings.simplefilter("ignore")
    task, (_, best, typical, _) = task_named(name, folder), PROBLEMS[name]
    optimizer, rng = TAMEDA(task.space, seed=seed), np.random.default_rng(10_000 + seed)
    for results in range(BATCH, most + 1, BATCH):
        measure(optimizer, task, results, rng)
        if optimizer.should_stop():
            before = task.loss(optimizer.recommend())
            measure(optimizer, task, 2 * results, rng)
            return (before - task.loss(optimizer.recommend())) / (typical - best)
    return None


def main():
    parser = command_line(__doc__)
    parser.add_argument("--data", help="the folder of clones; without it, only the two packaged tables are run")
    parser.add_argument("--seeds", type=int, default=10, help="the stopping rule gets a third as many")
    flags = parser.parse_args()
    names = list(PROBLEMS) if flags.data else ["protein", "vehicle"]
    if flags.quick:
        names, flags.seeds = ["vehicle"], 1
    lab, rows = [name for name in names if PROBLEMS[name][0] == "lab"], []
    for kind in KINDS if lab else KINDS[1:]:
        jobs = [(kind, name, flags.data, seed) for name in lab or names for seed in range(flags.seeds)]
        errors, widths = np.vstack(list(run_all(interval_run, jobs, flags.workers, flags.resume).values())).T
        rows.append([kind, len(errors), f"{np.mean(errors <= widths):.2f}", f"{np.median(widths):.2f}"])
    report(flags.output, "intervals", ["", "intervals", "coverage", "median half width, in noise deviations"], rows)

    most = 2 * BATCH if flags.quick else 200
    jobs = [(name, flags.data, most, seed) for name in names for seed in range(max(flags.seeds // 3, 1))]
    gains = [gain for gain in run_all(stopping_run, jobs, flags.workers, flags.resume).values() if gain is not None]
    header = ["studies", f"stopped by {most} results", f"of those, gained under {SMALL_GAIN:.0%} by doubling"]
    report(flags.output, "stopping", header, [[len(jobs), len(gains), sum(gain < SMALL_GAIN for gain in gains)]])


if __name__ == "__main__":
    main()

"""The real problems in studies as they really go: with batches, late or lost results, old data and inert parameters."""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eda_samplers import TAMEDA, UMDA

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.real import DECADES, PROBLEMS, score, task_named
from support.runner import command_line, report, run_all


class Situation(NamedTuple):
    results: int = 48
    batch: int = 1
    late: int = 0  # points that are always out
    lost: int = 0  # points that are asked for first, and never told
    old: int = 0  # earlier results: random points, all from the worse half
    width: int = 0  # parameters, with inert ones added
    rebuilds: bool = False  # after every eight results, as after a correction


SITUATIONS = {
    "48 results, one at a time": Situation(),
    "in batches of 8": Situation(batch=8),
    "with 8 points always out": Situation(late=8),
    "after a lost plate of 96": Situation(lost=96),
    "rebuilt after every 8": Situation(rebuilds=True),
    "96 results, one at a time": Situation(96),
    "with inert parameters, 40 in all": Situation(96, width=40),
    "with inert parameters, 100 in all": Situation(96, width=100),
    "three plates of 96": Situation(288, 96),
    "400 results in batches of 8": Situation(400, 8),
    "100 poor old results, then 24": Situation(24, old=100),
    "400 poor old results, then 24": Situation(24, old=400),
}


def situation_run(label, name, folder, seed):
    warnings.simplefilter("ignore")
    how, task, rng = SITUATIONS[label], task_named(name, folder), np.random.default_rng(10_000 + seed)
    space = task.space | {f"inert {place}": (0, 1) for place in range(len(task.space), how.width)}
    optimizer = TAMEDA(space, seed=seed)

    def loss(point):
        return task.loss({key: point[key] for key in task.space})

    def measure(points):
        optimizer.tell(points, [loss(point) + task.noise * rng.normal() for point in points])

    if how.old:
        uniform = UMDA(space, seed=seed, population=2 * how.old).ask(2 * how.old)
        worse = sorted(uniform, key=loss)[how.old :]
        measure([worse[place] for place in rng.permutation(how.old)])
    optimizer.ask(how.lost)
    out = optimizer.ask(how.late)
    for count in range(how.batch, how.results + 1, how.batch):
        out += optimizer.ask(how.batch)
        measure(out[: how.batch])
        del out[: how.batch]
        if how.rebuilds and count % 8 == 0:
            optimizer.correct(optimizer.history.ids[0])
    return score(name, loss(optimizer.recommend()))


def main():
    parser = command_line(__doc__)
    parser.add_argument("--data", help="the folder of clones; without it, only the two packaged tables are run")
    parser.add_argument("--seeds", type=int, default=10, help="the longer situations get half as many")
    flags = parser.parse_args()
    names, labels = list(PROBLEMS) if flags.data else ["protein", "vehicle"], list(SITUATIONS)
    if flags.quick:
        names, labels, flags.seeds = ["vehicle"], labels[1:3], 1
    families, rows = [family for family in DECADES if any(PROBLEMS[name][0] == family for name in names)], []
    for label in labels:
        seeds = max(flags.seeds // (2 if SITUATIONS[label].results > 48 else 1), 1)
        jobs = [(label, name, flags.data, seed) for name in names for seed in range(seeds)]
        scores = run_all(situation_run, jobs, flags.workers, flags.resume)
        means = [np.mean([value for job, value in scores.items() if PROBLEMS[job[1]][0] == each]) for each in families]
        rows.append([label, *(f"{value:.2f}" for value in (*means, np.mean(means)))])
    report(flags.output, "situations", ["", *families, "mean"], rows)


if __name__ == "__main__":
    main()

"""What a target gains over minimizing the squared distance, and what one shared setting costs a plate of eight."""

import sys
import warnings
from pathlib import Path

import numpy as np

from eda_samplers import TAMEDA, Target

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.real import PROBLEMS, score, task_named
from support.runner import command_line, report, run_all

PLATE = 8
PLATES = 6
TARGET_BATCH = 4
MARKS = (32, 64)
NOISE = 0.2  # of the outcome's deviation over the space
SHAPES = ("titration", "viscosity", "waves")


def response(shape, dimension, rng):
    """Return a random function of unit points of this shape."""
    weights = rng.normal(size=(3, dimension)) / np.sqrt(dimension)
    centre = rng.uniform(0.2, 0.8, dimension)

    def outcome(x):
        first, second, third = weights @ (x - centre).T
        if shape == "titration":
            return np.tanh(5 * first + 4 * second**2)
        if shape == "viscosity":
            return np.exp(3 * first + 2 * second * third)
        return np.sin(5 * first) + np.cos(4 * second) + 2 * third

    return outcome


def target_run(shape, dimension, is_squared, seed):
    """Return the true distance of the recommendation from the target at each mark, in deviations of the noise."""
    rng = np.random.default_rng([seed, dimension])
    outcome = response(shape, dimension, rng)
    typical = outcome(rng.random((2000, dimension)))
    target = np.quantile(typical, rng.uniform(0.1, 0.9))
    noise = NOISE * typical.std()
    optimizer = TAMEDA([(0, 1)] * dimension, objectives=None if is_squared else Target(target), seed=seed)
    distances = []
    for mark in MARKS:
        while optimizer.n_evaluations < mark:
            points = optimizer.ask(TARGET_BATCH)
            values = outcome(points) + noise * rng.normal(size=TARGET_BATCH)
            optimizer.tell(points, (values - target) ** 2 if is_squared else values)
        distances.append(abs(outcome(optimizer.recommend()) - target) / noise)
    return distances


def plate_run(name, folder, shares, seed):
    """Return the score after six plates. Each seed shares another of the problem's parameters."""
    warnings.simplefilter("ignore")
    task = task_named(name, folder)
    rng = np.random.default_rng(10_000 + seed)
    names = list(task.space)
    shared = [names[seed % len(names)]] if shares else []
    optimizer = TAMEDA(task.space, seed=seed)
    for _ in range(PLATES):
        points = optimizer.ask(PLATE, shared=shared)
        optimizer.tell(points, [task.loss(point) + task.noise * rng.normal() for point in points])
    return score(name, task.loss(optimizer.recommend()))


def report_targets(flags, seeds):
    rows = []
    for dimension in [3] if flags.quick else [3, 5, 8]:
        means = []
        for is_squared in (False, True):
            jobs = [(shape, dimension, is_squared, seed) for shape in SHAPES for seed in seeds]
            results = run_all(target_run, jobs[:1] if flags.quick else jobs, flags.workers, flags.resume)
            means.append(np.mean(list(results.values()), axis=0))
        for mark, ours, squared in zip(MARKS, *means, strict=True):
            rows.append([dimension, mark, f"{ours:.2f}", f"{squared:.2f}", f"{ours / squared:.2f}"])
    report(flags.output, "targets", ["parameters", "results", "Target", "squared distance", "ratio"], rows)


def report_plates(flags, seeds):
    names = [name for name in PROBLEMS if PROBLEMS[name][0] == "lab"] if flags.data else ["vehicle"]
    means = []
    for shares in (True, False):
        jobs = [(name, flags.data, shares, seed) for name in names for seed in seeds]
        means.append(np.mean(list(run_all(plate_run, jobs, flags.workers, flags.resume).values())))
    shared, free = means
    row = [len(names) * len(seeds), f"{shared:.2f}", f"{free:.2f}", f"{shared / free:.2f}"]
    report(flags.output, "plates", ["studies", "one setting shared", "free batches", "ratio"], [row])


def main():
    parser = command_line(__doc__)
    parser.add_argument("--data", help="the folder of clones; without it, the plates use one packaged table")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=["targets", "plates"])
    flags = parser.parse_args()
    seeds = range(flags.first_seed, flags.first_seed + (1 if flags.quick else flags.seeds))
    if flags.only != "plates":
        report_targets(flags, seeds)
    if flags.only != "targets":
        report_plates(flags, seeds)


if __name__ == "__main__":
    main()

"""Several objectives: COCO's bbob-biobj, three objectives with concave and broken fronts, and real trade-offs."""

import contextlib
import importlib.util
import sys
import tempfile
import warnings
from pathlib import Path

import cocoex
import moocore
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import studies
from support.fronts import OURS, PEERS
from support.real import PROBLEMS, SECOND_MEASUREMENTS, two_objectives
from support.runner import command_line, report, run_all
from support.scoring import Finished

# COCO's 58 targets for the hypervolume that is missing from its reference value.
TARGETS = np.r_[-np.logspace(-4, -5, 6), 0, np.logspace(-5, 0, 51)]
SLOW = {"Optuna TPE": 50, "Optuna GP": 20}  # their most evaluations per dimension


def evaluated(solver, f, dimension, objectives, seed, budget):
    values = []

    def counted(x):
        if len(values) == budget:
            raise Finished
        values.append(f(np.asarray(x)))
        return values[-1]

    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        (OURS | PEERS)[solver](counted, dimension, objectives, seed)
    return np.array(values)


def biobj_run(solver, function, instance, dimension, budget):
    """From COCO's own log: the evaluations, and the missing hypervolume at each."""
    cocoex.log_level("error")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", f"dimensions: {dimension}")
        problem = suite.get_problem_by_function_dimension_instance(function, dimension, instance)
        problem.observe_with(cocoex.Observer("bbob-biobj", "log_nondominated: none"))
        evaluated(solver, problem, dimension, 2, 100 * function + instance, budget)
        problem.free()
        return np.loadtxt(next(Path().rglob("*.dat")), comments="%", usecols=(0, 1), ndmin=2)


def biobj(flags):
    rows = []
    for dimension, most in [(2, 20)] if flags.quick else zip(flags.dimensions, flags.budgets, strict=True):
        for solver in flags.solvers:
            budget, sparse = min(most, SLOW.get(solver, most)), solver == "Optuna GP" or most > 200
            functions = [1] if flags.quick else range(1, 56, flags.every if sparse else 1)
            instances = flags.instances[:1] if sparse or solver in SLOW else flags.instances
            jobs = [(solver, f, instance, dimension, budget * dimension) for f in functions for instance in instances]
            logs = run_all(biobj_run, jobs, flags.workers, flags.resume or solver in PEERS).values()
            rows.append([f"{dimension}-D", solver, len(jobs)])
            for mark in (20, 50, 200, 1000):
                missing = np.array([min(gap for count, gap in log if count <= mark * dimension) for log in logs])
                rows[-1].append(f"{np.mean(missing[:, None] <= TARGETS):.3f}" if mark <= budget else "")
    report(flags.output, "biobj", ["", "solver", "runs", "20 x D", "50 x D", "200 x D", "1000 x D"], rows)


def three_objectives(shape, x, optimum):
    """DTLZ2's sphere and DTLZ7's four pieces (Deb et al. 2005), scaled to the unit cube, with a shifted optimum."""
    u = (x + 5) / 10
    distance = np.sum((u[2:] - optimum) ** 2)
    if shape == "concave":
        (cos, second_cos), (sin, second_sin) = np.cos(u[:2] * np.pi / 2), np.sin(u[:2] * np.pi / 2)
        return (1 + 4 * distance) * np.array([cos * second_cos, cos * second_sin, sin])
    height = 6 + 27 * distance - np.sum(u[:2] * (1 + np.sin(3 * np.pi * u[:2])))
    return np.array([u[0] / 0.86, u[1] / 0.86, (height - 2.61) / 3.39])


def three_run(solver, shape, seed, budget):
    optimum = np.random.default_rng(seed).uniform(0.1, 0.9, 4)
    values = evaluated(solver, lambda x: three_objectives(shape, x, optimum), 6, 3, seed, budget)
    return [moocore.hypervolume(values[: 6 * mark], ref=1.1) for mark in (20, 50, 200) if 6 * mark <= budget]


def three(flags):
    rows = []
    for solver in [name for name in flags.solvers if name != "COMO-CMA-ES"]:  # it takes two objectives
        budget, seeds = 6 * SLOW.get(solver, 200), 2 if solver == "Optuna GP" else 5
        rows.append([solver])
        for shape in ("concave", "broken"):
            jobs = (
                [(solver, shape, 0, 120)] if flags.quick else [(solver, shape, seed, budget) for seed in range(seeds)]
            )
            runs = run_all(three_run, jobs, flags.workers, flags.resume or solver in PEERS)
            rows[-1].append(" / ".join(f"{mean:.3f}" for mean in np.mean(list(runs.values()), axis=0)))
    report(flags.output, "three-objectives", ["hypervolume at 20 / 50 / 200 x D", "concave", "broken"], rows)


def trade_off_run(solver, name, seed, folder):
    """The noise-free values of 100 points."""
    warnings.simplefilter("ignore")
    tasks, rng, values = two_objectives(name, folder), np.random.default_rng(10_000 + seed), []
    optimizer = (studies.OURS | studies.PEERS)[solver](tasks[0].space, seed, objectives=2)
    for _ in range(100):
        points = optimizer.ask(1)
        values.append([task.loss(points[0]) for task in tasks])
        optimizer.tell(points, [values[-1] + rng.normal(0, [task.noise for task in tasks])])
    return values


def real(flags):
    """The volume is measured from the median of random search's points, and scaled to the best that any solver saw."""
    solvers = ["random search", *(name for name in flags.solvers if name in studies.OURS | studies.PEERS)]
    names = [name for name, entry in PROBLEMS.items() if entry[0] == "tuning" or name in SECOND_MEASUREMENTS]
    rows = []
    for name in names:
        runs = {}
        for solver in solvers:
            jobs = [(solver, name, seed, flags.data) for seed in range(3 if solver == "Optuna GP" else 10)]
            reuse = flags.resume or solver in studies.PEERS
            runs[solver] = np.array(list(run_all(trade_off_run, jobs, flags.workers, reuse).values()))
        typical = np.median(runs.pop("random search"), axis=(0, 1))
        whole = moocore.hypervolume(np.vstack(list(runs.values())).reshape(-1, 2), ref=typical)
        rows.append([name])
        for group in runs.values():
            volumes = [[moocore.hypervolume(run[:mark], ref=typical) for mark in (50, 100)] for run in group]
            rows[-1].append(" / ".join(f"{mean / whole:.3f}" for mean in np.mean(volumes, axis=0)))
    report(flags.output, "trade-offs", ["hypervolume at 50 / 100 evaluations", *solvers[1:]], rows)


def main():
    parser = command_line(__doc__)
    parser.add_argument("study", nargs="?", choices=["biobj", "three", "real"], default="biobj")
    parser.add_argument("--solvers", nargs="+", choices=OURS | PEERS, default=["TAM-EDA", *PEERS], metavar="NAME")
    parser.add_argument("--instances", nargs="+", type=int, choices=range(1, 6), default=[4, 5])
    parser.add_argument("--dimensions", nargs="+", type=int, default=[10, 5])
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 1000], help="per dimension, one for each")
    parser.add_argument("--every", type=int, default=1, help="run every n-th function in the slowest rows")
    parser.add_argument("--data", help="the folder of clones, for the real study")
    flags = parser.parse_args()
    if flags.study == "real" and not flags.data:
        parser.error("the real study needs --data")
    if flags.quick or not importlib.util.find_spec("torch"):
        flags.solvers = [solver for solver in flags.solvers if solver != "Optuna GP"]
    {"biobj": biobj, "three": three, "real": real}[flags.study](flags)


if __name__ == "__main__":
    main()

"""Problems with floats, integers and categories: the share of targets reached, beside TPE and CatCMA with margin."""

import sys
from pathlib import Path

import numpy as np
import optuna
from cmaes import CatCMAwM

from eda_samplers import TAMEDA, Categorical, Float, Int

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.runner import command_line, report, run_all
from support.scoring import Scored, share

SIZE, LEVELS, LIMIT = 3, 4, 10  # parameters of each kind, categories of each, and the integers' range
PROBLEMS = ("separate", "ill-conditioned", "rotated", "categories move the optimum", "valley", "rugged")


def mixed_problem(name, seed):
    """f(floats, integers, categories), with a minimum of zero at a random place."""
    rng = np.random.default_rng([PROBLEMS.index(name), seed])
    best = np.r_[rng.uniform(-4, 4, SIZE), rng.integers(-8, 9, SIZE) / 2]
    costs = np.array([rng.permutation(np.r_[0, rng.uniform(0.5, 3, LEVELS - 1)]) for _ in range(SIZE)])
    shifts = rng.normal(0, 0.7, (SIZE, LEVELS, 2 * SIZE)) * (costs > 0)[:, :, None]
    rotation, scales = np.linalg.qr(rng.normal(size=(2 * SIZE,) * 2))[0], rng.permutation(np.logspace(0, 1, 2 * SIZE))

    def f(point):
        floats, integers, categories = point
        z, chosen = np.r_[floats, np.divide(integers, 2)] - best, (np.arange(SIZE), categories)
        cost = costs[chosen].sum()
        if name == "valley":
            return cost + np.sum(10 * (z[1:] + 1 - (z[:-1] + 1) ** 2) ** 2 + z[:-1] ** 2)
        if name == "rugged":
            return cost + np.sum(z * z + 2 - 2 * np.cos(4 * z))
        if name == "categories move the optimum":
            z = z - shifts[chosen].sum(0)
        z = scales**2 * z if name == "ill-conditioned" else scales * (rotation @ z) if name == "rotated" else z
        return cost + z @ z

    return f


def tam_eda(f, seed):
    kinds = (Float(-5, 5), Int(-LIMIT, LIMIT), Categorical(range(LEVELS)))
    optimizer = TAMEDA({f"{k}.{i}": kind for k, kind in enumerate(kinds) for i in range(SIZE)}, seed=seed)
    while True:
        point = optimizer.ask()
        optimizer.tell(point, f([[point[f"{k}.{i}"] for i in range(SIZE)] for k in range(3)]))


def tpe(f, seed):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    while True:
        trial = study.ask()
        floats = [trial.suggest_float(f"x{i}", -5, 5) for i in range(SIZE)]
        integers = [trial.suggest_int(f"z{i}", -LIMIT, LIMIT) for i in range(SIZE)]
        study.tell(
            trial, f([floats, integers, [trial.suggest_categorical(f"c{i}", range(LEVELS)) for i in range(SIZE)]])
        )


def catcma(f, seed):
    rng = np.random.default_rng(seed)
    while True:
        integers, restart_seed = [list(range(-LIMIT, LIMIT + 1))] * SIZE, int(rng.integers(2**31))
        optimizer = CatCMAwM(x_space=[[-5, 5]] * SIZE, z_space=integers, c_space=[LEVELS] * SIZE, seed=restart_seed)
        while not optimizer.should_stop():
            asked = [optimizer.ask() for _ in range(optimizer.population_size)]
            optimizer.tell([(each, f([each.x, each.z, each.c.argmax(1)])) for each in asked])


SOLVERS = {"TAM-EDA": tam_eda, "CatCMA with margin": catcma, "TPE": tpe}


def mixed_run(solver, name, budget, seed):
    return Scored(mixed_problem(name, seed), 0, budget).run(SOLVERS[solver], seed)


def main():
    parser = command_line(__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    flags = parser.parse_args()
    marks, rows = (2, 3) if flags.quick else (50, 200), [[name] for name in (*PROBLEMS, "all")]
    for solver in flags.solvers:
        seeds = range(flags.first_seed, flags.first_seed + (1 if flags.quick else 2 if solver == "TPE" else 10))
        jobs = [(solver, name, marks[1] * 3 * SIZE, seed) for name in PROBLEMS for seed in seeds]
        runs = run_all(mixed_run, jobs, flags.workers, flags.resume or solver != "TAM-EDA")
        for row in rows:
            group = [run for job, run in runs.items() if row[0] in (job[1], "all")]
            row.append(" / ".join(f"{share(group, mark * 3 * SIZE):.2f}" for mark in marks))
    report(flags.output, "mixed", [f"{marks[0]} x D / {marks[1]} x D", *flags.solvers], rows)


if __name__ == "__main__":
    main()

"""Four real processes on one Optuna study, all with one seed, beside `ask(4)`: BBOB in 5-D at 50 x D."""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import ioh
import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from eda_samplers import TAMEDASampler

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.ours import OURS
from support.runner import command_line, report, run_all
from support.scoring import TARGETS, Scored, share

DIMENSION, PROCESSES = 5, 4


def work(path, function, instance, trials):
    problem = ioh.get_problem(function, instance, DIMENSION)

    def objective(trial):
        x = [trial.suggest_float(f"x{i}", -5, 5) for i in range(DIMENSION)]
        time.sleep(0.02)  # so that trials overlap, as costly ones do
        return problem(x) - problem.optimum.y

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = JournalStorage(JournalFileBackend(path))
    optuna.load_study(study_name="s", storage=storage, sampler=TAMEDASampler(seed=0)).optimize(objective, trials)


def shared_study(function, instance, budget):
    with tempfile.TemporaryDirectory() as folder:
        study = optuna.create_study(study_name="s", storage=JournalStorage(JournalFileBackend(path := f"{folder}/log")))
        arguments = path, function, instance, budget // PROCESSES
        processes = [multiprocessing.Process(target=work, args=arguments) for _ in range(PROCESSES)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()
        return np.mean(study.best_value <= TARGETS)


def batched_run(function, instance, budget):
    problem = ioh.get_problem(function, instance, DIMENSION)
    return Scored(problem, problem.optimum.y, budget).run(OURS["ask(4)"], DIMENSION, instance)


def main():
    flags = command_line(__doc__).parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problems = [(function, instance) for function in range(1, 25) for instance in (11, 12)]
    problems, budget = (problems[:1], 12) if flags.quick else (problems, 248)
    batches = run_all(batched_run, [(*problem, budget) for problem in problems], flags.workers, flags.resume).values()
    together = float(np.mean([shared_study(*problem, budget) for problem in problems]))
    report(
        flags.output,
        "processes",
        ["runs", "four processes", "ask(4)"],
        [[len(problems), together, share(batches, budget)]],
    )


if __name__ == "__main__":
    main()

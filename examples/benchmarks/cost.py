"""The optimizer's own time and memory, as ratios within one run. Use an otherwise idle machine."""

import contextlib
import io
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cma
import ioh
import numpy as np
import optuna
from threadpoolctl import threadpool_limits

from eda_samplers import TAMEDA, TAMEDASampler
from eda_samplers.cli.main import main as command

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.ours import OURS
from support.peers import PEERS, cma_options
from support.runner import command_line, report
from support.scoring import Scored

FUNCTIONS = (3, 8, 12, 17, 21)


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def per_evaluation(solver, dimension, budget, functions=FUNCTIONS):
    """On several kinds of function, with the function's own time taken out."""
    spent = 0.0
    for function in functions:
        problem, inside = ioh.get_problem(function, 11, dimension), []

        def timed(x, problem=problem, inside=inside):
            inside.append(-time.perf_counter())
            value = problem(x)
            inside[-1] += time.perf_counter()
            return value

        spent += seconds(Scored(timed, -np.inf, budget).run, solver, dimension, function) - sum(inside)
    return spent / budget / len(functions)


def threads_ratio(dimension, budget):
    """The best of three of each, in turns, because single timings drift by more than the effect."""

    def timing(limit):
        with threadpool_limits(limit):
            return per_evaluation(OURS["TAM-EDA"], dimension, budget)

    threaded, single = np.min([(timing(None), timing(1)) for _ in range(3)], axis=0)
    return threaded / single


def by_generations(ask, tell, count):
    start, evaluations = time.perf_counter(), 0
    for _ in range(count):
        points = ask()
        tell(points, np.sum((np.asarray(points) - 1) ** 2, axis=1))
        evaluations += len(points)
    return (time.perf_counter() - start) / evaluations


def paper_preset(count):
    ours = TAMEDA([(-5, 5)] * 100, seed=0, preset="paper")
    theirs = cma.CMAEvolutionStrategy(np.zeros(100), 2, cma_options(0, popsize=100))
    return by_generations(lambda: ours.ask(100), ours.tell, count) / by_generations(theirs.ask, theirs.tell, count)


def long_run(total):
    """The time of the last tenth of the evaluations over that of the second tenth."""
    problem, optimizer = ioh.get_problem(24, 11, 10), TAMEDA([(-5, 5)] * 10, seed=0)

    def tenth():
        for _ in range(total // 10):
            optimizer.tell(x := optimizer.ask(), problem(x))

    times = [seconds(tenth) for _ in range(11)]
    return times[10] / times[1]


def optuna_trials(sampler, total):
    """The time of each tenth of the trials."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, study = ioh.get_problem(17, 11, 10), optuna.create_study(sampler=sampler(seed=0))

    def objective(trial):
        return problem([trial.suggest_float(f"x{i}", -5, 5) for i in range(10)])

    return [seconds(study.optimize, objective, total // 10) for _ in range(10)]


def objectives_ratios(total):
    """Two objectives over one, in the first tenth of the evaluations; and with two, the last tenth over the first."""
    problems = [ioh.get_problem(function, 11, 10) for function in (8, 17)]

    def tenth(optimizer, count):
        for _ in range(total // 10):
            x = optimizer.ask()
            optimizer.tell(x, [problem(x) for problem in problems] if count == 2 else problems[1](x))

    one, two = (TAMEDA([(-5, 5)] * 10, seed=0, objectives=count) for count in (1, 2))
    times = [seconds(tenth, two, 2) for _ in range(10)]
    return times[0] / seconds(tenth, one, 1), times[-1] / times[0]


def checkpoint_ratio(total):
    """In CPU time, which leaves out the wait for the disk."""
    problem, optimizer, steps, saves = ioh.get_problem(17, 11, 10), TAMEDA([(-5, 5)] * 10, seed=0), 0.0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        for count in range(total):
            start = time.process_time()
            optimizer.tell(x := optimizer.ask(), problem(x))
            if count >= 0.9 * total:
                steps += (middle := time.process_time()) - start
                optimizer.save(Path(folder, "run.eda"))
                saves += time.process_time() - middle
    return saves / steps


def start_up_ratio(repeats):
    def best_of(*arguments):
        command = [sys.executable, *arguments]
        return min(seconds(subprocess.check_output, command) for _ in range(repeats))

    return best_of("-c", "from eda_samplers.cli.main import main; main(['--version'])") / best_of("-c", "import numpy")


def noisy_step(results):
    """The time of an ask and a tell after so many noisy results, and the peak memory that they take."""
    rng, optimizer = np.random.default_rng(0), TAMEDA([(0, 1)] * 6, seed=0)

    def step(points):
        optimizer.tell(points, ((points - 0.3) ** 2).sum(1) + rng.normal(0, 0.1, len(points)))

    step(rng.random((results, 6)))
    spent = sum(seconds(lambda: step(optimizer.ask(1))) for _ in range(min(results // 10, 100)))
    tracemalloc.start()
    step(optimizer.ask(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([spent, peak])


def candidates_ratio(rows, evaluations):
    table = np.random.default_rng(0).random((rows, 20))

    def loop(optimizer):
        for _ in range(evaluations):
            optimizer.tell(x := optimizer.ask(), ((x - 0.3) ** 2).sum())

    listed, box = (seconds(loop, TAMEDA([(0, 1)] * 20, seed=0, candidates=each)) for each in (table, None))
    return listed / box


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def many_dimensions(dimension):
    optimizer, optimum = TAMEDA([(-5, 5)] * dimension, seed=0), np.linspace(-3, 4, dimension)
    for _ in range(2 * dimension):
        optimizer.tell(x := optimizer.ask(), np.abs(x - optimum).sum())
    return peak_megabytes()


def sheet(rows):
    """The time to ask for and tell so many rows, and the memory that it adds."""
    before = peak_megabytes()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        run, path = f"{folder}/run.eda", Path(folder, "sheet.csv")
        with contextlib.redirect_stderr(io.StringIO()):
            command(["init", run, *(word for name in "abcde" for word in ("--float", name, "0", "1"))])
        spent = seconds(command, ["ask", run, "-n", str(rows), "-o", str(path)])
        path.write_text(path.read_text().replace(",\n", ",1.25\n"))
        return spent + seconds(command, ["tell", run, str(path)]), peak_megabytes() - before + 1e-3


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def main():
    flags = command_line(__doc__).parse_args()
    scale, ours = 50 if flags.quick else 1, OURS["TAM-EDA"]
    warnings.simplefilter("ignore")
    small, large = (in_new_process(sheet, rows // scale) for rows in (10_000, 100_000))
    rows = [
        ["a sheet of 100,000 rows over 10,000: time", large[0] / small[0]],
        ["a sheet of 100,000 rows over 10,000: memory", large[1] / small[1]],
    ]
    rows += [["default BLAS threads over one, 20-D", threads_ratio(20, 400 // scale)]]
    with threadpool_limits(1):
        rows.append(["1,000 dimensions: peak MB of the process", in_new_process(many_dimensions, 1000 // scale)])
        rows.append(["paper preset over pycma, 100-D, population 100", paper_preset(300 // scale)])
        for peer, d, budget in (("lq-CMA-ES", 10, 2000 // scale), ("pycma", 100, 2000 // scale)):
            ratio = per_evaluation(ours, d, budget) / per_evaluation(PEERS[peer], d, budget)
            rows.append([f"default over {peer}, {d}-D", ratio])
        large = [per_evaluation(solver, 300 // scale, 1000 // scale, [8]) for solver in (ours, PEERS["pycma"])]
        rows.append(["default over pycma, 300-D, 1,000 evaluations", large[0] / large[1]])
        late_over_early = noisy_step(10_000 // scale) / noisy_step(1000 // scale)
        for measure, ratio in zip(("time", "memory"), late_over_early, strict=True):
            rows.append([f"an ask and tell after 10,000 noisy results over after 1,000: {measure}", ratio])
        rows.append(["100,000 candidates over their box, 20-D", candidates_ratio(100_000 // scale, 7 + 100 // scale)])
        rugged = [per_evaluation(solver, 10, 2000 // scale, [15]) for solver in (ours, PEERS["lq-CMA-ES"])]
        rows.append(["default over lq-CMA-ES, 10-D, rugged f15", rugged[0] / rugged[1]])
        over_one, late_over_early = objectives_ratios(10_000 // scale)
        rows.append(["two objectives over one, 10-D, the first 1,000 evaluations", over_one])
        rows.append(["two objectives at 10,000 evaluations over at 1,000", late_over_early])
        rows.append(["a checkpoint over an ask and tell, at 1,000 results", checkpoint_ratio(1000 // scale)])
        rows.append(["`eda-samplers --version` over importing NumPy", start_up_ratio(1 if flags.quick else 7)])
        rows.append(["after 30,000 evaluations over after 3,000", long_run(30_000 // scale)])
        mine, theirs = (optuna_trials(each, 3000 // scale) for each in (TAMEDASampler, optuna.samplers.CmaEsSampler))
        rows.append(["TAMEDASampler over CmaEsSampler at 3,000 trials", mine[-1] / theirs[-1]])
        rows.append(["TAMEDASampler at 3,000 trials over at 300", mine[-1] / mine[1]])
    report(flags.output, "cost", ["measure", "value"], [[name, f"{value:.2f}"] for name, value in rows])


if __name__ == "__main__":
    main()

"""Makes the stored samples of a release, by its public interface alone.

Before a format changes, run it with the last release installed: python tests/storage/samples.py tests/data/NAME.zip
"""

import contextlib
import io
import json
import pickle
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import eda_samplers
from eda_samplers import TAMEDA, AtMost, Categorical, ErrorBars, Float, Forbidden, Int, Linear, Ordinal, load, minimize
from eda_samplers.cli.main import main

OTHER_ALGORITHMS = "UMDA EMNA PBIL GaussianEDA GMMEDA ESTDA EMSTDA ScreeningEDA CopulaEDA"
BOX = [(-5, 5)] * 3
OPTIMUM = np.array([1.3, -2.1, 3.2])
TIMES = np.linspace(0, 5, 12)
LAB = {
    "solvent": Categorical(["water", "ethanol", None]),
    "pH": Float(4, 9, when={"solvent": "water"}),
    "dose": Ordinal([0, 0.5, 20]),
    "stirs": Int(1, 64, log=True),
}
SHEETS = {
    "told.csv": (
        "heat,time,result,stderr,impurity,viscosity,operator\n"
        "20,1,5.5,0.2,0.1,95.123456789,Ada\n"
        "40,2,3.5,,2.7,80,Bo\n"
        "60,3,failed,,1.9,130,\n"
        "70,4,4.5,0.1,1e-30,120,=Cy\n"
        "80,5,failed,,,,Di\n"
    ),
    "compounds.csv": "name,mass,polarity\nA-1,10,0.5\nB-2,20,0.1\nC-3,35,0.9\nD-4,50,0.3\n",
}


def sphere(x):
    return float(np.sum((x - OPTIMUM) ** 2))


def lab_yield(point):
    return point.get("pH", 5) - point["dose"] / 10 + point["stirs"] / 20


def misfit(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - 2 * np.exp(-TIMES) - 0.5 - 0.01 * np.cos(9 * TIMES)


def objective(trial):
    x = trial.suggest_float("x", -5, 5)
    y = trial.suggest_float("y", -5, 5)
    return (x - 1) ** 2 + (y + 2) ** 2 + (trial.suggest_categorical("kind", ["a", "b"]) == "a")


def facts_of(optimizer):
    """Return all that a user can see of a run's results, as JSON would give it back."""
    facts = {
        "algorithm": type(optimizer).__name__,
        "evaluations": optimizer.n_evaluations,
        "pending": optimizer.pending,
        "front": optimizer.front._asdict(),
        "violation": optimizer.best_violation,
    }
    if (history := optimizer.history) is not None:
        facts |= {name: getattr(history, name) for name in ("ids", "x", "values", "stderr", "constraints", "excluded")}
        facts["table"] = history.to_frame().to_csv()
    return json.loads(json.dumps(facts, default=np.ndarray.tolist), parse_constant=str)


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(list(map(str, words))) == 0
    return output.getvalue()


def searched(optimizer, measure, count=12):
    for _ in range(count):
        point = optimizer.ask()
        optimizer.tell(point, **measure(point))
    optimizer.ask(2)
    return optimizer


def python_runs():
    def plainly(x):
        return {"value": sphere(x)}

    def with_named_constraints(x):
        value = None if x[0] < -2 else sphere(x)
        return {"value": value, "constraints": {"result": x[1], "mass": x[2] - 4}, "stderr": 0.5}

    def in_the_lab(point):
        return {"value": lab_yield(point)}

    runs = {name: searched(getattr(eda_samplers, name)(BOX, seed=0), plainly) for name in OTHER_ALGORITHMS.split()}
    runs["paper"] = searched(TAMEDA(BOX, preset="paper", seed=0), plainly)
    runs["no-history"] = searched(TAMEDA(BOX, history=False, seed=0), with_named_constraints)
    runs["constraints"] = searched(TAMEDA(BOX, x0=[0, 0, 0], x0_spread=1, seed=0), with_named_constraints)
    runs["constraints"].tell([[1, 1, 1], [2, 2, 2]], [3, 4], constraints=[[np.inf, 0], [np.nan, 1]])
    runs["constraints"].tell([3, 3, 3], 50)
    runs["fit"] = searched(TAMEDA([(0, 5)] * 3, seed=0), lambda x: {"residuals": misfit(x)}, 40)
    rules = [Linear([1, 1, 1], 1, 1), AtMost(2, [0, 1, 2])]
    runs["mixture"] = searched(TAMEDA([(0, 1)] * 3, rules=rules, seed=0), plainly)
    runs["candidates"] = searched(TAMEDA(BOX, candidates=np.random.default_rng(0).random((30, 3)), seed=0), plainly)
    front = TAMEDA(LAB, objectives={"yield": "max", "stirs used": "min"}, thresholds={"yield": 1}, seed=0)
    runs["front"] = searched(front, lambda point: {"value": [lab_yield(point), point["stirs"]]})
    front.tell({"solvent": None, "dose": 0, "stirs": 2}, [None, 2])
    changed = searched(TAMEDA(LAB, rules=[Forbidden({"solvent": None, "dose": 0})], maximize=True, seed=0), in_the_lab)
    changed.change_space(LAB | {"solvent": Categorical(["water", None]), "heat": Float(0, 9)}, fill={"heat": 3})
    changed.delete(2)
    changed.correct(3, value=1.5)
    changed.withdraw(changed.ask())
    runs["changed"] = changed
    return runs


def command_line_runs():
    """Make run files in the current folder, and return their names."""
    for name, text in SHEETS.items():
        Path(name).write_text(text)
    limits = ["--constraint", "impurity <= 2", "--constraint", "80 <= viscosity <= 120", "--constraint", "result <= 5"]
    printed("init", "limits.eda", "--float", "heat", 0, 100, "--float", "time", 0, 9, *limits, "--seed", 0)
    printed("tell", "limits.eda", "told.csv")
    printed("ask", "limits.eda", "-n", 2)
    printed("init", "list.eda", "--candidates", "compounds.csv", "--result-column", "yield", "--maximize", "--seed", 0)
    printed("ask", "list.eda", "-n", 3)
    printed("tell", "list.eda", "--id", 1, "--result", 7)
    return ["limits", "list"]


def framework_objects():
    import nevergrad
    import optuna

    import eda_samplers.adapters.nevergrad

    sampler = eda_samplers.TAMEDASampler(seed=0, x0={"x": 1, "y": 1}, rules=[Linear({"x": 1, "y": 1}, high=3)])
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("optuna.log"))
    optuna.create_study(study_name="sample", storage=storage, sampler=sampler).optimize(objective, 25)
    optimizer = nevergrad.optimizers.registry["TAMEDA"](parametrization=3, budget=300)
    for _ in range(10):
        candidate = optimizer.ask()
        optimizer.tell(candidate, sphere(candidate.value))
    return {"sampler": sampler, "nevergrad": optimizer}


def fit_objects():
    """Return a fit's result, and its error bars after each number of rounds."""
    bounds = [(0, 5)] * 3
    objects = {"result": minimize(misfit, bounds, residuals=True, errors=True, budget=60, seed=0)}
    for rounds in range(4):
        fit = minimize(misfit, bounds, residuals=True, rules=[Linear([1, 1, 1], high=9)], budget=60, seed=0)
        bars = ErrorBars(fit.optimizer)
        for _ in range(rounds):
            if len(points := bars.ask()):
                bars.tell(points, residuals=list(map(misfit, points)))
        objects[f"error-bars-{rounds}"] = bars
    return objects


def write_samples(archive):
    runs = python_runs()
    for name, optimizer in runs.items():
        optimizer.save(f"{name}.eda")
    for name in command_line_runs():
        runs[name] = load(f"{name}.eda")
        archive.writestr(f"{name}-export.csv", printed("export", f"{name}.eda"))
    views = {
        "history": runs["constraints"].history,
        "front-view": runs["front"].front,
        "validation": runs["changed"].cross_validate(),
    }
    for name, item in (runs | views | framework_objects() | fit_objects()).items():
        archive.writestr(f"{name}.pkl", pickle.dumps(item))
    for path in [*sorted(Path().glob("*.eda")), "optuna.log"]:
        archive.write(path)
    archive.writestr("facts.json", json.dumps({name: facts_of(optimizer) for name, optimizer in runs.items()}))


if __name__ == "__main__":
    with (
        zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive,
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        write_samples(archive)

import inspect
import re
import runpy
import subprocess
import sys

import pytest

import eda_samplers
from eda_samplers.algorithms import ALGORITHMS, arguments
from helpers import ROOT


def test_the_reference_is_up_to_date_and_has_every_public_name():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    assert page == runpy.run_path(str(ROOT / "docs/make_reference.py"))["page"](), "run docs/make_reference.py"
    assert all(f"### {name}\n" in page for name in [*eda_samplers.__all__, "TAMEDASampler", "plot_surface"])
    methods = [name for name in dir(eda_samplers.TAMEDA) if name[0].islower()]
    assert {name for name in methods if f"Optimizer.{name}" not in page} == {"from_driver", "from_record", "internals"}


def test_every_class_in_the_reference_can_be_imported():
    page = (ROOT / "docs/reference.md").read_text("utf-8").partition("## `eda_samplers.")[0]
    names = re.findall(r"^### (\w+)$", page, re.MULTILINE)
    assert "History" in names
    assert [name for name in names if not hasattr(eda_samplers, name)] == []


def test_the_typed_arguments_are_the_real_ones(name):
    algorithm = ALGORITHMS[name]
    typed = getattr(arguments, f"{name}Arguments", arguments.GenerationalArguments)
    common = set(inspect.signature(algorithm).parameters) - {"bounds", "options"}
    assert set(typed.__annotations__) == common | set(algorithm.OPTIONS)


@pytest.mark.slow
def test_mypy_accepts_ordinary_use_and_catches_slips(tmp_path):
    script = """
import numpy as np
from scipy.optimize import Bounds
from eda_samplers import EMSTDA, TAMEDA, UMDA, Categorical, ErrorBars, Float, Front, History, Linear, Optimizer
named = TAMEDA({"a": (0, 1), "b": Categorical(["x"])}, rules=[Linear({"a": 1}, high=1)], x0={"a": 0, "b": "x"}, dof=3)
point = named.ask()
named.tell(point, point["a"], constraints=[0.1], stderr=0.2)
named.tell(named.ask(2), [1.0, None])
boxed = UMDA([(0, 1), Float(1, 2)], seed=np.random.default_rng(0), population=20)
boxed.tell(np.ones((1, 2)), np.ones(1))
print(boxed.ask().sum(), boxed.ask(3).shape, named.ask().items(), named.pending[0].keys())
print(EMSTDA(Bounds([0], [1]), dof=3, components=2).ask().shape, TAMEDA(np.ones((2, 2))).pending.shape)
print(named.cross_validate().r2 + named.importances()["a"], ErrorBars(boxed).ask().shape)
def first_of(optimizer: Optimizer, history: History, front: Front) -> None: ...
if (best := named.best_x) is not None: print(best["a"])
TAMEDA(3)  # slip
TAMEDA([(0, 1)], rules=["a <= 1"])  # slip
TAMEDA([(0, 1)], maximise=True)  # slip
UMDA([(0, 1)], dof=3)  # slip
named.ask("2")  # slip
named.ask().shape  # slip
named.ask(2)["a"]  # slip
boxed.ask().items()  # slip
named.tell(0.5, 1)  # slip
named.best_x["a"]  # slip
named.recommend()["a"]  # slip
named.history.values  # slip
named.recommend(fixed=0.6)  # slip
named.cross_validate().r_squared  # slip
from eda_samplers import Catgorical  # slip
named.history.x[0].shape if named.history else 0  # slip
boxed.front.x.items()  # slip
"""
    (tmp_path / "user.py").write_text(script)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = {int(line.split(":")[1]) for line in printed.splitlines() if ": error" in line}
    assert found == {number for number, line in enumerate(script.split("\n"), 1) if line.endswith("slip")}, printed

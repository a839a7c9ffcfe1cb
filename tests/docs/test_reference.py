import runpy
import subprocess
import sys

import pytest

import eda_samplers
from helpers import ROOT


def test_the_reference_is_up_to_date_and_has_every_public_name():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    assert page == runpy.run_path(str(ROOT / "docs/make_reference.py"))["page"](), "run docs/make_reference.py"
    assert all(f"### {name}\n" in page for name in [*eda_samplers.__all__, "TAMEDASampler", "plot_surface"])
    methods = [name for name in dir(eda_samplers.TAMEDA) if name[0].islower()]
    assert {name for name in methods if f"Optimizer.{name}" not in page} == {"from_record", "internals"}


@pytest.mark.slow
def test_mypy_accepts_ordinary_use_and_catches_slips(tmp_path):
    script = """
import numpy as np
from eda_samplers import TAMEDA, Categorical, Float, Linear
optimizer = TAMEDA({"a": (0, 1), "b": Categorical(["x"])}, rules=[Linear({"a": 1}, high=1)], x0={"a": 0, "b": "x"})
point = optimizer.ask()
optimizer.tell(point, point["a"], constraints=[0.1], stderr=0.2)
optimizer.tell(optimizer.ask(2), [1.0, None])
TAMEDA([(0, 1), Float(1, 2)], seed=np.random.default_rng(0)).tell(np.ones((1, 2)), np.ones(1))
print(optimizer.cross_validate().r2 + optimizer.importances()["a"])
TAMEDA(3)  # slip
TAMEDA([(0, 1)], rules=["a <= 1"])  # slip
optimizer.ask("2")  # slip
optimizer.tell(0.5, 1)  # slip
optimizer.recommend(fixed=0.6)  # slip
optimizer.cross_validate().r_squared  # slip
"""
    (tmp_path / "user.py").write_text(script)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = {int(line.split(":")[1]) for line in printed.splitlines() if ": error" in line}
    assert found == {number for number, line in enumerate(script.split("\n"), 1) if line.endswith("slip")}, printed

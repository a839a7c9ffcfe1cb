"""Checks that mypy, run in the current folder, finds the package's types and catches a user's slips."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
from concurrent.futures import ProcessPoolExecutor
import numpy as np
import optuna
from scipy.optimize import Bounds, LinearConstraint, rosen
from eda_samplers import TAMEDA, EDAMinimizer, EDASampler, EDASearchCV, Float, Linear, TAMEDASampler, minimize
from eda_samplers.adapters.gest import EDAGenerator
from eda_samplers.adapters.nevergrad import ConfiguredEDA
boxed = minimize(rosen, [(0, 1), (0, 2.5)], (1,), seed=0, dof=3, maximize=True, workers=ProcessPoolExecutor())
named = minimize(rosen, {"a": (0, 1), "b": Float(0, 1)}, rules=Linear({"a": 1}, high=1), workers=map, on_error="fail")
print(boxed.x.shape, boxed.fun + 1, boxed.optimizer.ask(2).shape, named.x["a"], named.recommended_x.items())
minimize(rosen, Bounds([0], [1]), integrality=[1], constraints=[LinearConstraint([1], 0, 1)], method="PBIL", mutants=0)
print(minimize(rosen, np.ones((2, 2)), objectives=2, constraints={"type": "eq", "fun": sum}).fun.shape)
optuna.create_study(sampler=TAMEDASampler(seed=0, x0={"a": 1}, constraints_func=lambda trial: [0.0], archive=9))
EDASampler("ESTDA", search_space={"a": Float(0, 1)}, dof=3)
EDAMinimizer(options={"dof": 3}, random_state=0).minimize(rosen, [(0, 1)], args=(1,), residuals=True).x_
EDASearchCV(None, [{"C": [1, 2]}], scoring=["f1"], refit="f1", error_score="raise", options={"x0": {"C": 1}})
ConfiguredEDA("ESTDA", dof=3)
TAMEDA([(0, 1)]).ask().items()  # slip
boxed.x.items()  # slip
named.x.shape  # slip
named.fun.items()  # slip
minimize(rosen, [(0, 1)], bugdet=9)  # slip
minimize(rosen, [(0, 1)], on_error="ignore")  # slip
minimize(rosen, {"a": (0, 1)}, maximise=True)  # slip
TAMEDASampler(constraint_func=None)  # slip
TAMEDASampler(components=2)  # slip
TAMEDASampler(seed="0")  # slip
EDASampler("ESTDA", doff=3)  # slip
EDAMinimizer(options={"doff": 3})  # slip
EDAMinimizer().minimize(rosen, [(0, 1)], residual=True)  # slip
EDASearchCV(None, {"C": [1]}, n_iters=3)  # slip
EDASearchCV(None, {"C": [1]}, options={"rule": []})  # slip
ConfiguredEDA("ESTDA", doff=3)  # slip
EDAGenerator(..., sead=0)  # slip
"""

with tempfile.TemporaryDirectory() as folder:
    program = Path(folder, "program.py")
    program.write_text(PROGRAM, "utf-8")
    # SciPy's types are a package of their own, which a user need not have.
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--ignore-missing-imports", str(program)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout
found = {int(number) for number in re.findall(r"program\.py:(\d+): error", printed)}
slips = {number for number, line in enumerate(PROGRAM.split("\n"), 1) if line.endswith("# slip")}
if found != slips:
    sys.exit(f"{printed}\nmissed: lines {sorted(slips - found)}; wrongly refused: lines {sorted(found - slips)}")
print(f"mypy caught all {len(slips)} slips")

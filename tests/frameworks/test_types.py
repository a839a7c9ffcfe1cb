"""What a type checker knows of the adapters."""

import inspect
import subprocess
import sys

import pytest

from eda_samplers import EDASampler, Optimizer, TAMEDASampler, minimize
from eda_samplers.adapters.options import Options
from eda_samplers.adapters.scipy.arguments import AllMinimizeArguments
from eda_samplers.algorithms import ALGORITHMS
from helpers import ROOT

CHECK = ROOT / ".ci/check_types.py"


def named_arguments(function):
    return set(inspect.signature(function).parameters) - {"options"}


def test_the_typed_arguments_are_the_real_ones():
    options = {name for algorithm in ALGORITHMS.values() for name in algorithm.OPTIONS}
    assert set(Options.__annotations__) == options
    real = named_arguments(minimize) | named_arguments(Optimizer) | options
    assert set(AllMinimizeArguments.__annotations__) == real - {"fun", "bounds"}
    assert named_arguments(TAMEDASampler) == named_arguments(EDASampler) - {"method"}


@pytest.mark.slow
def test_mypy_accepts_ordinary_use_and_catches_slips():
    """`.ci/run` makes the same check outside the checkout, on an editable install and on the wheel."""
    finished = subprocess.run([sys.executable, CHECK], cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr

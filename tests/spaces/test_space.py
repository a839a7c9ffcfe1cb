import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

from eda_samplers import TAMEDA, UMDA, Categorical, Float, Int
from helpers import MIXED


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TAMEDA([(0, 1), (2, 1)]), r"x\[1\].*reversed"),
        (lambda: TAMEDA({"gain": (0, np.inf)}), "gain.*finite"),
        (lambda: TAMEDA([(0, None)]), r"x\[0\].*must be a number"),
        (lambda: TAMEDA([0, 1]), r"x\[0\].*pair"),
        (lambda: TAMEDA([]), "1 to 2000"),
        (lambda: TAMEDA([(0, 1)] * 2001), "1 to 2000"),
        (lambda: TAMEDA([(0, 1)] * 1000).ask(10**5), "at most 20000"),
        (lambda: TAMEDA([(0, 1)], x0=[2]), "x0"),
        (lambda: TAMEDA([(0, 1)], seed=-1), "seed"),
        (lambda: TAMEDA([(0, 1)], preset="Paper"), "preset"),
        (lambda: TAMEDA([(0, 1)], dof=0), "dof"),
        (lambda: TAMEDA([(0, 1)], preset="paper", surrogate=False), "unknown option 'surrogate'"),
        (lambda: Float(0, 1, log=True), "low > 0"),
        (lambda: Float(0, 1, step=0), "step"),
        (lambda: Int(0.5, 3), "low.*whole"),
        (lambda: Categorical([]), "empty"),
        (lambda: Categorical(["a", "a"]), "twice"),
        (lambda: Categorical("abc"), "list"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


@pytest.mark.parametrize("change", [{"layers": 2.5}, {"gain": 0.25}, {"cell": "z"}, {"rate": "1"}, {"typo": 1}])
def test_bad_settings_in_a_point_are_named(change):
    optimizer = TAMEDA(MIXED)
    with pytest.raises(ValueError, match=next(iter(change))):
        optimizer.tell(optimizer.ask() | change, 1)


@given(st.floats(-1e9, 1e9), st.floats(1e-9, 1e9), st.sampled_from(["{:.6g}", "{:.6f}"]))
def test_rounded_bounds_are_accepted_and_moved_inside(low, width, style):
    optimizer = UMDA([(low, low + width)])
    optimizer.tell([[float(style.format(low))], [float(style.format(low + width))]], [0, 1])
    assert ((low <= optimizer.history.x) & (optimizer.history.x <= low + width)).all()


def test_a_tiny_range_does_not_take_a_large_value_for_rounding():
    with pytest.raises(ValueError, match="bounds"):
        UMDA([(0, 1e-15)]).tell([1e-9], 0)


def test_first_draws_cover_each_kind_evenly():
    space = {"step": Float(0, 0.35, step=0.1), "log": Float(1e-4, 1, log=True), "kind": Categorical([1, True, 1.0])}
    points = UMDA(space, seed=0).ask(3000)
    values, counts = np.unique([point["step"] for point in points], return_counts=True)
    assert values.tolist() == [0, 0.1, 0.2, 0.3]
    assert counts == pytest.approx(750, rel=0.12)
    assert np.mean([point["log"] < 1e-2 for point in points]) == pytest.approx(0.5, abs=0.04)
    assert {type(point["kind"]) for point in points} == {int, bool, float}


def test_scipy_bounds_and_arrays_describe_a_box():
    asked = [TAMEDA(box, seed=0).ask().tolist() for box in ([(0, 2), (1, 3)], Bounds([0, 1], [2, 3]), np.c_[:2, 2:4])]
    assert asked[0] == asked[1] == asked[2]


def test_history_exports(tmp_path):
    optimizer = TAMEDA({"=cmd": Categorical(["@a"]), "value": (-1, 1)})
    optimizer.tell({"=cmd": "@a", "value": -0.5}, None)
    optimizer.tell({"=cmd": "@a", "value": 0.5}, 2.0, constraints=[-1])
    optimizer.history.to_csv(tmp_path / "history.csv")
    assert (tmp_path / "history.csv").read_text().splitlines() == [
        "id,'=cmd,value,value_,constraint_0",
        "1,'@a,-0.5,NaN,NaN",
        "2,'@a,0.5,2.0,-1.0",
    ]
    assert optimizer.history.to_frame().iloc[1].tolist() == [2, "@a", 0.5, 2.0, -1.0]

"""What scientific code really returns."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from eda_samplers import TAMEDA, Categorical, Int
from helpers import BOX, MIXED, mixed, run


class Tensor:
    def __float__(self):
        return 0.5

    def __array__(self, *_, **__):
        raise RuntimeError("detach first")


@pytest.mark.parametrize("value", [Decimal("0.5"), Fraction(1, 2), Tensor(), pd.Series([0.5]), np.ma.array([0.5])])
def test_anything_that_is_a_number(value):
    optimizer = TAMEDA({"a": (0, Decimal(1))})
    optimizer.tell({"a": value}, value)
    optimizer.tell([{"a": 0}, {"a": 1}], [value, value])
    assert (optimizer.history.x[0], optimizer.history.values.tolist()) == ({"a": 0.5}, [0.5] * 3)


@pytest.mark.parametrize(
    "values",
    [[1, pd.NA], [1, np.ma.masked], np.ma.array([1, -5], mask=[0, 1]), pd.Series([1, None], dtype="Int64")],
)
def test_a_missing_value_is_a_failure(values):
    optimizer = TAMEDA(BOX)
    optimizer.tell(optimizer.ask(2), values)
    np.testing.assert_array_equal(optimizer.history.values, [1, np.nan])


@pytest.mark.parametrize("value", [1j, "1", pd.Timestamp(0), np.datetime64(1, "D"), {1.0}, object()])
def test_anything_else_is_refused(value):
    with pytest.raises(TypeError, match="real numbers"):
        TAMEDA(BOX).tell([0, 0, 0], value)


@pytest.mark.parametrize(
    ("residuals", "total"),
    [
        (np.ma.array([1, 999, 2], mask=[0, 1, 0]), 5),
        (np.ma.masked_invalid([1, np.nan, 2]), 5),
        (np.ma.array([1, 2], mask=True), np.nan),
        (np.array([1 + 1j, 2j]), 6),
        (pd.DataFrame({"u": [1, 2], "v": [0, 2]}), 9),
    ],
)
def test_residuals(residuals, total):
    optimizer = TAMEDA(BOX)
    optimizer.tell([0, 0, 0], residuals=residuals)
    optimizer.tell([[1, 0, 0]], residuals=[residuals])
    np.testing.assert_array_equal(optimizer.history.values, [total] * 2)


def test_frames_are_read_by_rows_and_matched_by_names():
    optimizer, square = TAMEDA(BOX), pd.DataFrame(np.arange(4.0).reshape(2, 2))
    optimizer.tell(np.eye(3)[:2], residuals=square, constraints=pd.DataFrame({"heat": [1, 2], "mass": [3, 4]}))
    optimizer.tell([0, 0, 1], residuals=[1, 1], constraints=pd.Series({"mass": 6, "heat": 5}))
    assert optimizer.history.values.tolist() == [1, 13, 2]
    assert optimizer.history.constraints.tolist() == [[1, 3], [2, 4], [5, 6]]
    with pytest.raises(ValueError, match="names"):
        optimizer.tell([0, 0, 0], 1, constraints={"heat": 1, "size": 2})


def test_a_history_frame_is_a_warm_start_in_any_order():
    old, new = run(TAMEDA(MIXED, seed=0), mixed, 12), TAMEDA(MIXED)
    frame = old.history.to_frame()
    new.tell(frame[frame.columns[::-1]], frame["value"].sort_values())
    new.tell(frame.iloc[0][list(MIXED)], 0)
    assert (new.history.x[:12], new.history.values[:12].tolist()) == (old.history.x, old.history.values.tolist())


def test_false_and_true_are_no_range():
    assert {point["flag"] for point in TAMEDA({"flag": [False, True]}).ask(2)} == {False, True}
    assert type(TAMEDA({"flag": (True, False), "n": Int(0, 1)}).ask()["flag"]) is bool
    with pytest.raises(TypeError, match="not a range"):
        TAMEDA([(False, True)])


def test_many_choices_are_not_compared_pair_by_pair():
    comparisons = itertools.count()

    class Label(int):
        __hash__ = int.__hash__

        def __eq__(self, other):
            return next(comparisons) >= 0 and int(self) == int(other)

    assert Categorical([[Label(each)] for each in range(1000)]).index([700]) == 700
    assert next(comparisons) < 10_000

"""The table of descriptors of a Categorical: how it is read, saved and changed."""

import pickle

import numpy as np
import pandas as pd
import pytest

from eda_samplers import TAMEDA, Categorical, load
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.space.parameters import with_condition

ROWS = np.array([[1.0, 10.0], [2.0, 30.0], [6.0, 20.0]])
FRAME = pd.DataFrame(ROWS, index=list("abc"), columns=["mass", "angle"])


def descriptors_of(optimizer):
    return optimizer.internals.record.space.descriptors(0)


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        ROWS.tolist(),
        {"c": ROWS[2], "b": (2, 30), "a": [1, 10], "unused": [0, 0]},
        FRAME.to_dict("index"),
        FRAME.iloc[::-1],
        FRAME.reset_index(drop=True),
        FRAME.set_axis([7, 3, 9]),
    ],
)
def test_every_form_gives_the_rows_in_the_order_of_the_choices(table):
    assert Categorical(list("abc"), descriptors=table).descriptors.tolist() == ROWS.tolist()


@pytest.mark.parametrize("table", [[1, 2, 6], ROWS[:, 0], {"a": 1, "c": 6, "b": 2}, FRAME["mass"].iloc[::-1]])
def test_one_number_for_each_choice_is_one_column(table):
    assert Categorical(list("abc"), descriptors=table).descriptors.tolist() == [[1], [2], [6]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ROWS[:2], "each of the 3 choices"),
        (ROWS[:, :0], "one or more numbers"),
        ({"a": 1, "b": 2}, r"no row for \['c'\]"),
        (FRAME.set_axis(list("abd")), r"no row for \['c'\]"),
        (pd.concat([FRAME, FRAME.iloc[:1]]), r"several rows for \['a'\]"),
        ([[1], [2, 3], [4]], "'a' has 1 and 'b' has 2"),
        ({"a": {"x": 1}, "b": {"y": 1}, "c": {"x": 1}}, "of 'b' must have the keys"),
        (FRAME.replace(30.0, np.nan), "'b' has nan in column 'angle'"),
        (FRAME.assign(smiles="CC"), "column 'smiles' is not numeric"),
        ([1, "2", 3], "of 'b' must be numbers"),
        ("table.csv", "a dict by choice, an array or a data frame"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Categorical(list("abc"), descriptors=table)


def test_the_descriptors_are_a_copy_and_part_of_the_parameter():
    table = ROWS.copy()
    parameter = Categorical(list("abc"), descriptors=table)
    table[0] = 0
    same = Categorical(list("abc"), descriptors=ROWS)
    assert parameter == same == pickle.loads(pickle.dumps(parameter))
    assert hash(parameter) == hash(same)
    assert parameter != Categorical(list("abc"), descriptors=table)
    assert parameter != Categorical(list("abc"))
    assert with_condition(parameter, {"use": True}).descriptors.tolist() == ROWS.tolist()


def test_a_pickle_from_before_descriptors_has_none():
    old = Categorical.__new__(Categorical)
    vars(old).update(choices=("a", "b"), when=None)
    assert old == Categorical(["a", "b"])


@pytest.mark.parametrize(
    ("table", "expected"),
    [([[7, 8], [3, 4]], [[7, 8], [3, 4], [1, 10], [6, 20]]), ([7, 3], [[7], [3], [5], [5]])],
)
def test_retired_choices_keep_their_descriptors_or_get_the_mean(table, expected, tmp_path):
    optimizer = TAMEDA({"ligand": Categorical(list("abc"), descriptors=ROWS)}, seed=0)
    optimizer.tell({"ligand": "a"}, 1.0)
    optimizer.change_space({"ligand": Categorical(list("db"), descriptors=table)})
    optimizer.save(tmp_path / "run.eda")
    for each in (optimizer, load(tmp_path / "run.eda"), pickle.loads(pickle.dumps(optimizer))):
        assert descriptors_of(each).tolist() == expected


@pytest.mark.parametrize("name", ALGORITHMS)
def test_choices_with_equal_descriptors_stay_apart(name):
    optimizer = ALGORITHMS[name]({"ligand": Categorical(list("abc"), descriptors=np.ones((3, 2)))}, seed=0)
    assert {point["ligand"] for point in optimizer.ask(3)} == set("abc")

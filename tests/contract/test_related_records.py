"""Related studies as a run keeps them, and matches them to its own parameters and goals."""

import pickle

import numpy as np
import pandas as pd
import pytest

from eda_samplers import TAMEDA, Categorical, Float, Target, load
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.record.related import matched

SPACE = {"dose": Float(1, 100, log=True), "solvent": Categorical(["water", "ethanol"]), "heat": (0, 9)}
POINTS = [{"solvent": "ethanol", "dose": 500.0}, {"solvent": "toluene", "dose": 0.0}, {"solvent": "water", "dose": 2.0}]
ROWS = [[500, 1, np.nan], [np.nan, np.nan, np.nan], [2, 0, np.nan]]


def earlier(values, **goals):
    optimizer = TAMEDA({"solvent": Categorical(["toluene", "ethanol", "water"]), "dose": (0, 500)}, **goals)
    optimizer.tell(POINTS, values)
    return optimizer


def views(optimizer):
    record = optimizer.internals.record
    return [matched(study, record.space, record.goals) for study in record.related]


def test_each_form_reads_the_same_and_outlasts_its_source(tmp_path, caplog):
    source = earlier([3, None, 5], maximize=True)
    source.save(tmp_path / "march.eda")
    forms = [
        source,
        tmp_path / "march.eda",
        (POINTS, [-3, np.inf, -5]),
        (pd.DataFrame(POINTS), pd.Series([-3, None, -5])),
    ]
    optimizer = TAMEDA(SPACE, related=forms)
    (tmp_path / "march.eda").unlink()
    source.delete(1)
    optimizer.save(tmp_path / "run")
    for each in (optimizer, load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        assert (each.n_evaluations, each.best_x, len(views(each))) == (0, None, 4)
        for view in views(each):
            np.testing.assert_array_equal(view.rows, ROWS)
            np.testing.assert_array_equal(view.outcomes.values.ravel(), [-3, np.nan, -5])
    assert "march.eda lacks heat" in caplog.text
    assert "march.eda has 1 result with a value of solvent that does not exist here" in caplog.text


def test_a_change_of_the_space_brings_more_of_a_study_into_use():
    optimizer = TAMEDA(SPACE, related=earlier([1, 2, 3]))
    optimizer.change_space(SPACE | {"solvent": Categorical(["toluene", "water"])})
    assert views(optimizer)[0].rows[:, 1].tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("theirs", "ours", "expected"),
    [
        ({"error": "min"}, {"accuracy": "max"}, [-1, -2, -3]),
        ({"yield": "min"}, {"yield": "max"}, [1, 2, 3]),
        ({"pH": Target(2)}, {"loss": "min"}, [1, 0, 1]),
        ({"yield": "max"}, {"pH": Target(7)}, [1, 2, 3]),
    ],
)
def test_objectives_are_matched_by_name_or_else_by_direction(theirs, ours, expected):
    optimizer = TAMEDA(SPACE, objectives=ours, related=[earlier([1, 2, 3], objectives=theirs)])
    assert views(optimizer)[0].outcomes.values.ravel().tolist() == expected


def test_what_cannot_be_used_is_reported(caplog):
    two = earlier([[1, 2]] * 3, objectives={"a": "min", "b": "min"})
    optimizer = TAMEDA(SPACE, related={"other goals": two, "other space": ([{"x": 1}], [2]), "empty": TAMEDA(SPACE)})
    assert [view.is_usable for view in views(optimizer)] == [False] * 3
    assert "other goals has no result for these goals" in caplog.text
    assert "other space has no setting in common" in caplog.text
    assert len(optimizer.ask(2)) == 2


@pytest.mark.parametrize(
    ("related", "message"),
    [
        (3, "must be a list"),
        ([3], "related study 1 must be"),
        ([(POINTS, [1])], "3 numbers"),
        ([([[1]], [1])], "shape"),
    ],
)
def test_a_bad_study_is_refused(related, message):
    with pytest.raises((TypeError, ValueError), match=message):
        TAMEDA(SPACE, related=related)


def test_only_the_default_takes_them(name):
    with pytest.raises(ValueError, match="need the default"):
        ALGORITHMS[name](SPACE, related=[(POINTS, [1, 2, 3])], preset="paper" if name == "TAMEDA" else "default")

"""Runs and pickles of the third release. `samples.py` made the files in `data/third-release.zip` with it."""

import json
import pickle
import zipfile

import numpy as np
import optuna
import pytest
from samples import OPTIMUM, SHEETS, facts_of, misfit, objective, printed, sphere

from eda_samplers import TAMEDASampler, load
from helpers import ROOT

FILES = zipfile.Path(ROOT / "tests/data/third-release.zip")
FACTS = json.loads((FILES / "facts.json").read_text())


def unpickled(name):
    return pickle.loads((FILES / f"{name}.pkl").read_bytes())


def unpacked(name, folder):
    (folder / name).write_bytes((FILES / name).read_bytes())
    return folder / name


@pytest.mark.parametrize("name", FACTS)
def test_a_run_and_a_pickle_open_whole_and_carry_on(name, tmp_path):
    unpickled(name).save(tmp_path / "again")
    for optimizer in (unpickled(name), load(unpacked(f"{name}.eda", tmp_path)), load(tmp_path / "again")):
        assert facts_of(optimizer) == FACTS[name]
    optimizer.tell(optimizer.pending, [None, None])
    assert len(optimizer.pending) == 0
    assert len(optimizer.ask(3)) == 3


@pytest.mark.parametrize("name", ["limits", "list"])
def test_the_command_line_exports_the_same_sheet(name, tmp_path):
    assert printed("export", unpacked(f"{name}.eda", tmp_path)) == (FILES / f"{name}-export.csv").read_text()


def test_limits_become_named_outcomes_with_all_their_digits(tmp_path):
    path = unpacked("limits.eda", tmp_path)
    record = load(path).internals.record
    expected = [[0.1, 95.123456789], [2.7, 80], [1.9, 130], [1e-30, 120], [np.nan, np.nan]]
    np.testing.assert_array_equal(record.told.outcomes.select(["impurity", "viscosity"]).values, expected)
    assert {heading for cells in record.notes.values() for heading in cells} == {"operator"}
    (tmp_path / "told.csv").write_text(SHEETS["told.csv"])
    assert json.loads(printed("tell", path, tmp_path / "told.csv", "--json"))["known"] == 5


def test_a_program_can_still_tell_a_limit_as_its_excess(tmp_path):
    optimizer = load(unpacked("limits.eda", tmp_path))
    first, second = optimizer.pending
    optimizer.tell(first, 1.0, constraints=[-1, -50, -50, -4])
    optimizer.tell(second, 0.5, constraints=[-1, -43, 3, -4.5])
    assert optimizer.best_x == first
    assert optimizer.history.to_frame()["viscosity"].iloc[-1] == 123


def test_views_of_a_run():
    assert unpickled("history").to_frame().to_csv() == FACTS["constraints"]["table"]
    assert unpickled("front-view").ids.tolist() == FACTS["front"]["front"]["ids"]
    assert unpickled("validation").measured.tolist() == FACTS["changed"]["values"]


@pytest.mark.parametrize("is_pickled", [True, False])
def test_an_optuna_study_carries_on(is_pickled, tmp_path):
    journal = optuna.storages.journal.JournalFileBackend(str(unpacked("optuna.log", tmp_path)))
    sampler = unpickled("sampler") if is_pickled else TAMEDASampler(seed=0)
    study = optuna.load_study(study_name="sample", storage=optuna.storages.JournalStorage(journal), sampler=sampler)
    assert len(study.trials) == 25
    study.optimize(objective, 25)
    assert study.best_value < 1e-3


def test_a_nevergrad_dump_carries_on():
    optimizer = unpickled("nevergrad")
    assert optimizer.num_tell == 10
    np.testing.assert_allclose(optimizer.minimize(sphere).value, OPTIMUM, atol=1e-3)


@pytest.mark.parametrize("rounds", range(4))
def test_error_bars_carry_on_after_any_round(rounds):
    bars = unpickled(f"error-bars-{rounds}")
    assert bars.done == (rounds == 3)
    while len(points := bars.ask()):
        bars.tell(points, residuals=list(map(misfit, points)))
    np.testing.assert_allclose(bars.stderr, unpickled("result").stderr, rtol=1e-3)

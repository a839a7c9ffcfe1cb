"""No simulation writes to another's files, and no cell of a sheet runs as code."""

import contextlib
from pathlib import Path

import pytest

from eda_samplers import TAMEDA, Categorical, Float, load
from eda_samplers.cli.main import main
from eda_samplers.simulators import templates
from eda_samplers.simulators.answers import Answer
from eda_samplers.simulators.claims import Claims
from eda_samplers.simulators.storing import store
from eda_samplers.study.study import Study


@pytest.fixture(autouse=True)
def new_run(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    assert main(["init", "run.eda", "--float", "x", "1", "2", "--seed", "0"]) == 0


def run(flags, *command):
    return main(["run", "run.eda", *flags.split(), "--", *command])


@pytest.mark.parametrize("deck", ["deck.tmp", '"$2"'])
def test_scenarios_do_not_share_a_scratch_file_that_was_lying_around(deck):
    Path("loads.csv").write_text("load\n1\n2\n6\n")
    Path("deck.tmp").write_text("0")
    Path("../solve.sh").write_text(f"echo $1 > {deck}; sleep 0.3; cat {deck}")
    flags = "--budget 1 --jobs 3 --scenarios loads.csv --scenario-mean"
    assert run(flags, "sh", "../solve.sh", "{load}", "deck.tmp", "{x}") == 0
    assert load("run.eda").best_value == 3
    assert Path("deck.tmp").read_text() == "0"


def test_files_beyond_the_budget_for_copies_are_linked(tmp_path, monkeypatch):
    monkeypatch.setattr(templates, "COPIED_BYTES", 10)
    Path("small").write_bytes(bytes(10))
    Path("mesh").write_bytes(bytes(11))
    (tmp_path / "simulation").mkdir()
    templates.link_surroundings(tmp_path / "simulation", [], lambda path: path.name not in ("small", "mesh"))
    assert {path.name: path.is_symlink() for path in (tmp_path / "simulation").iterdir()} == {
        "small": False,
        "mesh": True,
    }


def test_a_dry_run_leaves_the_result_file_of_a_live_run_alone(capsys):
    command = ["sh", "-c", "echo {x} > out.txt"]
    with contextlib.closing(Claims("run.eda")) as claims:
        with Study.editing("run.eda") as study:
            claims.join(study.record)
        assert run("--dry-run --result-file out.txt", *command) == 1
    assert "would write to its result file" in capsys.readouterr().err
    assert not Path("out.txt").exists()
    assert run("--dry-run --result-file out.txt", *command) == 0


def test_a_cell_never_reaches_a_shell_as_code(capsys, tmp_path):
    Path("corners.csv").write_text(f"corner,load\nslow,1\na;touch {tmp_path}/made,2\n")
    flags = "--budget 1 --scenarios corners.csv"
    assert run(flags, "sh", "-c", ": {corner}; echo {x}") == 1
    assert "for code" in capsys.readouterr().err
    assert run(flags, "sh", "-c", ': "$1"; echo {x}', "sh", "{corner}") == 0
    assert not (tmp_path / "made").exists()


def test_a_setting_that_a_condition_hides_during_its_simulation_is_kept():
    space = {"x": Float(1, 2), "kind": Categorical(["a", "b"])}
    optimizer = TAMEDA(space, seed=0)
    point = optimizer.ask(fixed={"kind": "a"})
    optimizer.change_space(space | {"x": Float(1, 2, when={"kind": "b"})})
    store(optimizer.internals, 1, point | {"x": 1.25}, Answer(Path(), values={"result": 3.0}))
    optimizer.change_space(space)
    assert optimizer.history.x == [{"x": 1.25, "kind": "a"}]

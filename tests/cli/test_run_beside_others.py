"""`eda-samplers run` while other commands work on the same run, and when the run cannot be saved."""

import errno
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from eda_samplers import load
from eda_samplers.cli.main import main
from eda_samplers.optimizer import Optimizer
from eda_samplers.simulators.events import Unsaved
from eda_samplers.simulators.loop import drive
from eda_samplers.simulators.options import RunOptions
from eda_samplers.simulators.reading.declarations import Declarations

# It logs what it was given, waits for the file `go`, and gives 100 plus its id.
SCRIPT = "echo {id} {x} {solvent} >> given; until [ -e go ]; do sleep 0.02; done; echo $((100 + {id}))"
COMMAND = ("sh", "-c", SCRIPT)


@pytest.fixture(autouse=True)
def run_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["init", "run.eda", "--float", "x", "0", "1", "--choice", "solvent", "water", "ethanol", "--seed", "0"])


@pytest.fixture
def start():
    """Start a loop in a thread, and wait until the simulator has been given so many points in all."""
    events = []
    with ThreadPoolExecutor(2) as pool:

        def start(given_count, command=COMMAND, **options):
            future = pool.submit(drive, "run.eda", RunOptions(command, **options), events.append)
            while len(given()) < given_count and not future.done():
                time.sleep(0.01)
            return future

        start.events = events
        yield start
        Path("go").touch()


def given():
    lines = Path("given").read_text().splitlines() if Path("given").exists() else []
    return sorted((int(id_), float(x), solvent) for id_, x, solvent in map(str.split, lines))


def finish(*futures):
    Path("go").touch()
    for future in futures:
        future.result()
    return load("run.eda")


def stored(optimizer):
    history = optimizer.history
    return sorted((id_, point["x"], point["solvent"]) for id_, point in zip(history.ids, history.x, strict=True))


@pytest.mark.parametrize(
    "change",
    [
        "change run.eda --choice solvent dioxane water ethanol",
        "change run.eda --choice solvent dioxane acetone",
        "change run.eda --float x 2 3",
        "change run.eda --float y 0 1 --fill y=0.5",
        "withdraw run.eda --all",
    ],
)
def test_results_are_stored_under_what_the_simulator_was_given(start, change):
    loop = start(2, budget=4, jobs=2)
    assert main(change.split()) == 0
    optimizer = finish(loop)
    assert stored(optimizer) == given()
    assert optimizer.history.values.tolist() == (100 + optimizer.history.ids).tolist()
    assert optimizer.pending == []


def test_a_new_parameter_is_filled_in_from_then_on(start):
    loop = start(1, (*COMMAND[:2], SCRIPT + "; echo {y} >> ys; echo 1"), budget=2)
    main(["change", "run.eda", "--float", "y", "0", "1", "--fill", "y=0.5"])
    points = finish(loop).history.x
    assert points[0]["y"] == 0.5
    assert Path("ys").read_text().split() == ["{y}", str(points[1]["y"])]


def test_a_result_that_was_told_meanwhile_stays_and_ours_is_shown(start):
    loop = start(1, budget=2)
    main(["tell", "run.eda", "--id", "1", "--result", "7"])
    assert finish(loop).history.values.tolist() == [7, 102]
    assert [event.values for event in start.events if isinstance(event, Unsaved)] == [{"result": 101}]


def test_a_deleted_result_is_made_up_for(start):
    main(["run", "run.eda", "--budget", "1", "--", "echo", "{x}"])
    loop = start(1, budget=2)
    main(["delete", "run.eda", "1"])
    assert finish(loop).history.values.tolist() == [102, 103]


def test_two_loops_share_the_budget(start):
    first = start(2, budget=5, jobs=2)
    second = start(4, budget=5, jobs=2)
    assert [id_ for id_, _, _ in given()] == [1, 2, 3, 4]
    optimizer = finish(first, second)
    assert (stored(optimizer), optimizer.n_evaluations) == (given(), 5)
    assert list(Path().glob(".*running")) == []


def test_two_loops_cannot_share_a_result_file(start):
    start(1, budget=2, declarations=Declarations(result_files=("out",)), allow_failures=True)
    with pytest.raises(ValueError, match="would share the result file"):
        start(2, budget=2, declarations=Declarations(result_files=("out",))).result()


def test_a_living_loop_takes_up_the_point_of_a_killed_one(start):
    command = [sys.executable, "-m", "eda_samplers", "run", "run.eda", "--budget", "3", "--", *COMMAND]
    with subprocess.Popen(command) as killed:
        while not given() and killed.poll() is None:
            time.sleep(0.01)
        loop = start(2, budget=3)
        killed.kill()
    optimizer = finish(loop)
    assert (optimizer.history.ids.tolist(), optimizer.pending) == ([2, 1, 3], [])
    assert list(Path().glob(".*running")) == []


def test_a_new_run_under_the_same_name_gets_no_old_result(start):
    loop = start(1, budget=2)
    os.remove("run.eda")
    main(["init", "run.eda", "--float", "x", "5", "6"])
    with pytest.raises(ValueError, match="was replaced"):
        finish(loop)
    assert load("run.eda").n_evaluations == 0
    assert [event.id for event in start.events if isinstance(event, Unsaved)] == [1]


def test_results_that_cannot_be_saved_are_shown_as_commands(monkeypatch, capsys):
    save = Optimizer.save

    def save_until_full(optimizer, path):
        if optimizer.n_evaluations:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), path)
        save(optimizer, path)

    Path("go").touch()
    with monkeypatch.context() as patch:
        patch.setattr(Optimizer, "save", save_until_full)
        assert main(["run", "run.eda", "--budget", "3", "--", *COMMAND]) == 1
    said = capsys.readouterr().err
    assert "No space left" in said
    (line,) = [line for line in said.splitlines() if line.startswith("  eda-samplers tell")]
    assert main(shlex.split(line)[1:]) == 0
    optimizer = load("run.eda")
    assert (stored(optimizer), optimizer.best_value) == (given(), 101)


def test_an_abandoned_point_that_a_change_excludes_is_not_evaluated():
    assert main(["run", "run.eda", "--budget", "2", "--", "false", "{x}"]) == 1
    main(["change", "run.eda", "--float", "x", "2", "3"])
    assert main(["run", "run.eda", "--budget", "2", "--", "echo", "{x}"]) == 0
    optimizer = load("run.eda")
    assert (optimizer.history.values.min() >= 2, optimizer.pending) == (True, [])

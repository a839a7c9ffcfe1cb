"""Two commands on one run are safe, also on a file system that has no locks."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from eda_samplers import load
from eda_samplers.cli.main import main
from eda_samplers.sheets.files import Sheet
from eda_samplers.storage import files
from eda_samplers.study.study import Study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("fault", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_commands_at_once_lose_nothing(monkeypatch, fault):
    if fault is not None:
        monkeypatch.setattr("fcntl.flock", failing(fault))
        monkeypatch.setattr("os.fsync", failing(fault))
    assert main(["init", "run.eda", "--float", "x", "0", "9", "--algorithm", "UMDA"]) == 0
    commands = [["tell", "run.eda", "--set", f"x={x}", "--result", str(x)] for x in range(6)]
    commands.insert(3, ["change", "run.eda", "--float", "x", "0", "20"])
    with ThreadPoolExecutor(len(commands)) as pool:
        assert set(pool.map(main, commands)) == {0}
    optimizer = load("run.eda")
    assert sorted(optimizer.history.values) == list(range(6))
    assert optimizer.internals.record.space.high[0] == 20
    assert not Path(".run.eda.held").exists()


def test_a_lock_that_cannot_be_taken_is_named(monkeypatch, capsys):
    init = ["init", "run.eda", "--float", "x", "0", "1"]
    monkeypatch.setattr("fcntl.flock", failing(errno.EIO))
    assert main(init) == 1
    assert "run.eda: it cannot be locked" in capsys.readouterr().err
    monkeypatch.setattr("fcntl.flock", failing(errno.ENOSYS))
    monkeypatch.setattr(files, "MARKER_SECONDS", 0.1)
    Path(".run.eda.held").write_text("1\nanother-host\n")
    assert main(init) == 1
    assert "If none is running, delete" in capsys.readouterr().err


def test_a_sheet_is_read_by_the_run_as_it_is_under_the_lock():
    main(["init", "run.eda", "--choice", "oil", "olive", "rape"])
    Path("sheet.csv").write_text("oil,result\nrape,1\n")
    sheet = Sheet.load("sheet.csv")
    main(["change", "run.eda", "--choice", "oil", "rape", "nut"])
    with Study.editing("run.eda") as study:
        assert study.tell(sheet).new == 1
    assert load("run.eda").best_x == {"oil": "rape"}


def test_two_asks_at_once_do_not_overwrite_each_others_sheet():
    main(["init", "run.eda", "--float", "x", "0", "1"])
    with ThreadPoolExecutor(3) as pool:
        codes = list(pool.map(main, [["ask", "run.eda", "-o", "next.csv"]] * 3))
    assert sorted(codes) == [0, 1, 1]
    assert len(load("run.eda").pending) == 1

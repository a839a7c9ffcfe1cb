"""`eda-samplers run`, with small programs as simulators."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from eda_samplers import load
from eda_samplers.cli.main import main


@pytest.fixture(autouse=True)
def run_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["init", "run.eda", "--float", "x", "-5", "5", "--choice", "label", "$(touch a); b", "{x}", "--seed", "0"])


def run(*flags, script, code=0):
    assert main(["run", "run.eda", *flags, "--", "sh", "-c", script, "sh", "{x}", "{label}", "{id}"]) == code
    return load("run.eda")


def test_values_stay_arguments_and_the_last_line_is_the_result():
    script = 'echo "$2" >> labels; echo step 1; awk -v x="$1" "BEGIN { print \\"loss =\\", (x - 2) ^ 2 }"'
    optimizer = run("--budget", "30", "--jobs", "2", script=script)
    assert (optimizer.n_evaluations, optimizer.pending) == (30, [])
    assert optimizer.best_x["x"] == pytest.approx(2, abs=0.1)
    assert set(Path("labels").read_text().splitlines()) == {"$(touch a); b", "{x}"}
    assert not Path("a").exists()


def test_failures_are_counted_and_explained(capsys):
    script = "case $3 in 1) sleep 30;; 2) echo diverged >&2; exit 3;; 3) echo done;; 4) echo 1,5;; *) echo 1;; esac"
    optimizer = run("--budget", "5", "--timeout", "2", script=script)
    assert np.isnan(optimizer.history.values).tolist() == [True] * 4 + [False]
    causes = " ".join(optimizer.history.to_frame()["failure"])
    assert all(cause in causes for cause in ("within 2 seconds", "exit code 3: diverged", "'done'", "decimal comma"))
    assert "4 failed" in capsys.readouterr().out


def test_a_program_that_is_not_there_fails_no_point(capsys):
    assert main(["run", "run.eda", "--budget", "5", "--", "./missing", "{x}"]) == 1
    assert main(["run", "run.eda", "--budget", "5", "--", "echo", "{y}"]) == 1
    assert ("./missing" in capsys.readouterr().err, load("run.eda").n_evaluations) == (True, 0)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_loses_nothing(stop):
    script = 'if [ "$1" = 4 ]; then touch waiting; sleep 5; fi; echo "$1"'
    command = [sys.executable, "-m", "eda_samplers", "run", "run.eda", "--budget", "6", "--", "sh", "-c", script]
    with subprocess.Popen([*command, "sh", "{id}"]) as process:
        while not Path("waiting").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(stop)
    assert (load("run.eda").n_evaluations, len(load("run.eda").pending)) == (3, 1)
    assert run("--budget", "6", script='echo "$3"').history.values.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_fit_with_errors(capsys):
    script = 'awk -v x="$1" "BEGIN { printf \\"%.17g %.17g %.17g\\", x - 1, x - 2, x - 6 }"'
    run("--budget", "25", "--residuals", "--errors", script=script)
    assert f"x = 3 ± {np.std([1, 2, 6], ddof=1) / 3**0.5:.2g}" in capsys.readouterr().out


def test_templates_get_a_folder_each(capsys):
    Path("tools").mkdir()
    Path("tools/simulate").write_text('#!/bin/sh\ncat "$1" "$2" > answer; echo hello; echo oops >&2\n')
    Path("tools/simulate").chmod(0o755)
    Path("tools/model.in").write_bytes(b"\xb5 {id} {other} {label}\r\nResult = {x}\r\n")
    Path("library").write_text("the end\n")
    flags = [
        "--budget",
        "4",
        "--jobs",
        "2",
        "--template",
        "tools/model.in",
        "--result-file",
        "answer",
        "--keep",
        "runs",
    ]
    assert main(["run", "run.eda", *flags, "--", "tools/simulate", "tools/model.in", "library"]) == 0
    history = load("run.eda").history
    assert history.values.tolist() == [point["x"] for point in history.x]
    assert Path("runs/3/model.in").read_bytes().startswith(b"\xb5 3 {other} ")
    assert (Path("runs/3/stdout.txt").read_text(), Path("runs/3/stderr.txt").read_text()) == ("hello\n", "oops\n")
    assert "from 'Result = " in capsys.readouterr().err


def test_an_old_result_file_is_not_read_again():
    optimizer = run("--budget", "2", "--result-file", "out", script='[ "$3" = 2 ] || echo 5 > out')
    np.testing.assert_array_equal(optimizer.history.values, [5, np.nan])
    run("--budget", "4", "--jobs", "2", "--result-file", "out", script="true", code=1)


@pytest.mark.parametrize("jobs", ["1", "3"])
def test_a_faulty_command_uses_no_budget(jobs, capsys):
    failed = run("--budget", "40", "--jobs", jobs, script='echo "no file model$3" >&2; exit 2', code=1)
    assert (failed.n_evaluations, "no file model" in capsys.readouterr().err) == (0, True)
    assert 5 <= len(failed.pending) <= 7
    mended = run("--budget", "8", script="echo $1")
    assert (mended.history.x[0] in failed.pending, mended.pending) == (True, [])
    assert run("--budget", "15", "--allow-failures", script="exit 2").n_evaluations == 15


def test_a_closed_terminal_leaves_no_simulator():
    script = 'trap "" HUP TERM; echo $$ > new; mv new pid; sleep 30'
    command = [sys.executable, "-m", "eda_samplers", "run", "run.eda", "--budget", "1", "--", "sh", "-c", script]
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        while not Path("pid").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, Path("/proc", Path("pid").read_text().strip()).exists()) == (130, False)
    assert len(load("run.eda").pending) == 1


def test_stopping_early(capsys):
    optimizer = run("--budget", "300", "--stop-early", script='awk -v x="$1" "BEGIN { print 1 + (x - 2) ^ 2 }"')
    assert (optimizer.n_evaluations < 150, optimizer.best_value) == (True, pytest.approx(1, abs=1e-4))
    assert main(["status", "run.eda"]) == 0
    assert capsys.readouterr().out.count("unlikely to pay") == 2

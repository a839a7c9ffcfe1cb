"""What `eda-samplers run` is told about a simulator, what it remembers, and how it explains itself."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest

from eda_samplers import load
from eda_samplers.cli.main import main
from helpers import ROOT

SCRIPT = "printf '# t Cd\\n1 5.0\\n2 {x}\\n' > forces.dat; echo 'the mass is about 7 kg'; echo 3.5 s"
DECLARED = ["--column", "cd", "forces.dat", "Cd", "--pattern", "mass", r"about (\S+)"]


@pytest.fixture(autouse=True)
def run_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(
        [
            "init",
            "run.eda",
            "--float",
            "x",
            "1",
            "2",
            "--result-column",
            "Cd",
            "--constraint",
            "mass <= 9",
            "--seed",
            "0",
        ]
    )


def run(budget, *flags, script=SCRIPT, code=0):
    assert main(["run", "run.eda", "--budget", str(budget), *flags, "--", "sh", "-c", script]) == code
    return load("run.eda")


def test_declarations_are_remembered_until_they_are_replaced_or_forgotten(capsys):
    run(1, *DECLARED, "--fail-if", "diverging")
    run(2)
    assert "remembers: --pattern mass" in capsys.readouterr().err
    run(3, "--column-max", "Cd", "forces.dat", "Cd")
    run(4, script=SCRIPT + "; echo diverging >&2; echo end >&2")
    frame = run(5, "--forget", script="echo diverging {x}; echo Cd = 8, mass = 6").history.to_frame()
    np.testing.assert_array_equal(frame["Cd"], [frame["x"][0], frame["x"][1], 5, np.nan, 8])
    np.testing.assert_array_equal(frame["mass"], [7, 7, 7, np.nan, 6])


def test_declarations_in_the_space_file(capsys):
    table = """
        [simulator]
        fail-if = "diverging"
        patterns = { mass = 'about (\\S+)' }
        columns = { Cd = { file = "forces.dat", statistic = "max" } }
    """
    Path("space.toml").write_text(table.replace("max", "median"))
    assert main(["change", "run.eda", "--space", "space.toml"]) == 1
    assert "[simulator]: the statistic of Cd must be one of" in capsys.readouterr().err
    Path("space.toml").write_text(table)
    assert main(["change", "run.eda", "--space", "space.toml"]) == 0
    run(1)
    np.testing.assert_array_equal(run(2, script=f"echo diverging; {SCRIPT}").history.values, [5, np.nan])


def test_a_further_result_is_kept():
    optimizer = run(2, *DECLARED, "--pattern", "seconds", r"(\S+) s$", "--column-mean", "lift", "-", "Cl")
    frame = optimizer.history.to_frame()
    assert (frame["seconds"].tolist(), frame["lift"].isna().all(), frame["Cd"].notna().all()) == ([3.5] * 2, True, True)


def test_several_result_files(capsys):
    files = ["--result-file", "a", "--result-file", "b"]
    assert run(1, *files, script="echo Cd = 4 > a; echo mass = {x} > b").best_value == 4
    run(2, *files, script="echo Cd = 4 > a; echo Cd = 5 mass = {x} > b")
    assert re.search(r"Cd could be in .*\(a, line 1\) or in .*\(b, line 1\)", capsys.readouterr().err)


def test_a_result_file_is_required_only_of_the_command_that_it_was_named_for():
    script = "echo Cd = 9 mass = {x}; [ {id} = 3 ] || echo Cd = 4 mass = 1 > out"
    run(1, "--result-file", "out", script=script)
    run(3, script=script)
    optimizer = run(4, script="echo Cd = 6 mass = {x}")
    np.testing.assert_array_equal(optimizer.history.values, [4, 4, np.nan, 6])


@pytest.mark.parametrize(
    ("flags", "cause", "calls"),
    [
        (["--pattern", "mass", "about ("], "not a valid regular expression", 0),
        (["--pattern", "mass", "about"], "0 groups", 0),
        (["--fail-if", "error|"], "matches any output", 0),
        (["--pattern", "mas", "about (.)"], "none of this run's results: Cd, mass", 0),
        ([*DECLARED, "--pattern", "x", "(.)"], "no result", 0),
        ([*DECLARED, "--pattern", "Cd", "(.)"], "declared twice", 0),
        (["--column", "Cd", "forces.dat", "drag"], "its headings are '# t Cd'", 1),
        (["--column", "Cd", "post/forces.dat", "Cd"], "did not write post/forces.dat", 5),
        (["--pattern", "mass", "weight (.)"], "matches nothing", 5),
    ],
)
def test_a_bad_declaration_spends_no_budget_and_is_not_remembered(flags, cause, calls, capsys):
    Path("calls").touch()
    optimizer = run(20, *flags, "--keep", "runs", script=SCRIPT + "; echo >> calls", code=1)
    assert (optimizer.n_evaluations, len(Path("calls").read_text())) == (0, calls)
    assert cause in capsys.readouterr().err
    assert run(1, script="echo Cd = {x} mass = 1").n_evaluations == 1


def test_a_remark_is_made_once(capsys):
    run(3, script="echo Cd = 0.{id}; echo Cd = {x}; echo total mass = {x}")
    said = capsys.readouterr().err
    assert (said.count("Cd comes with several values"), said.count("longer name 'total mass'")) == (1, 1)


def test_a_dry_run_shows_everything_and_stores_nothing(capsys):
    Path("deck").write_text("a title\nCd = {x:.2f}\n")
    Path("run.eda").chmod(0o444)
    before = Path("run.eda").read_bytes(), sorted(os.listdir())
    flags = ["--template", "deck", "--result-file", "deck2", "--pattern", "mass", r"about (\S+)", "--dry-run"]
    assert main(["run", "run.eda", *flags, "--", "sh", "-c", "cp deck deck2; echo; echo about 7"]) == 0
    shown = capsys.readouterr().out
    assert ">    2  Cd = 1.50" in shown
    assert "Cd = 1.5 from 'Cd = 1.50' (deck2, line 2)" in shown
    assert "mass = 7 from 'about 7' (stdout.txt, line 2)" in shown
    assert (Path("run.eda").read_bytes(), sorted(os.listdir())) == before


def test_a_changed_simulator_is_noticed_before_it_runs(capsys):
    def said(budget, *words):
        assert main(["run", "run.eda", "--budget", str(budget), "--template", "case", "--", "sh", "go.sh", *words]) == 0
        notes = capsys.readouterr().err.partition(": read ")[0]
        return re.findall(r"has changed: (.*) differs? from .*start afresh", notes)

    Path("case").mkdir()
    Path("case/deck").write_text("Cd = {x} mass = 1")
    Path("case/mesh").write_text("coarse")
    Path("go.sh").write_text("cat deck")
    assert said(1) == said(2) == []
    Path("case/mesh").write_text("fine")
    assert said(3) == ["the template case"]
    assert said(4) == []
    Path("go.sh").write_text("cat ./deck")
    assert said(5, "--fast") == ["the command and the file go.sh"]


@pytest.mark.parametrize("flags", [["--budget", "9"], ["--dry-run"]])
def test_giving_up_shows_the_real_error_and_keeps_that_folder(flags, capsys):
    Path("deck").write_text("echo 'Error: no file devices.lib' >&2; seq 50 >&2; echo 'fatal error' >&2; exit 1 # {x}")
    assert main(["run", "run.eda", *flags, "--template", "deck", "--", "sh", "deck"]) == 1
    said = capsys.readouterr().err
    assert "failed: exit code 1: Error: no file devices.lib" in said
    folder = Path(re.search(r"are in (.*)", said)[1])
    assert [path for path in Path.cwd().iterdir() if path.is_dir()] == [folder]
    assert sorted(os.listdir(folder)) == ["deck", "stderr.txt", "stdout.txt"]


@pytest.mark.skipif(not shutil.which("setsid"), reason="setsid is not installed")
def test_no_process_outlives_a_time_out():
    Path("child").write_text("trap '' TERM; echo $$ >> pids; exec sleep 60")
    # They are in another process group, in another session, orphaned, and without the environment.
    script = "timeout 60 sh child & setsid sh child & (setsid sh child &); (env -i sh child &); env -i setsid sh child"
    run(1, "--timeout", "3", "--allow-failures", script=script + " # {x}")
    pids = list(map(int, Path("pids").read_text().split()))
    alive = [pid for pid in pids if psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE]
    assert (len(pids), alive) == (5, [])


needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


@needs_ngspice
def test_an_analysis_that_ngspice_aborts_is_a_failure():
    netlist = ["It breaks down above 0.3 V", "V1 a 0 pwl(0 0 1m {x})", "B1 b 0 v = sqrt(0.3 - v(a))", "R1 b 0 1k"]
    control = [".control", "tran 1u 1m", "meas tran cd max v(a)", "meas tran mass max v(b)", "quit", ".endc", ".end"]
    Path("rc.cir").write_text("\n".join([*netlist, *control]))
    flags = ["--budget", "1", "--allow-failures", "--template", "rc.cir", "--keep", "runs"]
    assert main(["run", "run.eda", *flags, "--", "ngspice", "-b", "rc.cir"]) == 0
    assert "mass  " in Path("runs/1/stdout.txt").read_text()
    assert "ngspice aborted" in load("run.eda").history.to_frame()["failure"][0]


@pytest.mark.slow
@needs_ngspice
def test_the_amplifier_meets_its_limits_in_every_corner():
    example = ROOT / "examples" / "amplifier"
    main(["init", "amplifier.eda", "--space", str(example / "space.toml")])
    flags = ["--template", str(example / "amplifier.cir"), "--template", str(example / "corner.cir")]
    flags += ["--scenarios", str(example / "corners.csv"), "--budget", "100"]
    assert main(["run", "amplifier.eda", *flags, "--", "ngspice", "-b", "amplifier.cir", "corner.cir"]) == 0
    optimizer = load("amplifier.eda")
    frame = optimizer.history.to_frame()
    best = frame[frame["power"] == optimizer.best_value].iloc[0]
    for corner in ("slow", "typical", "fast"):
        assert best[f"gain[{corner}]"] >= 20
        assert best[f"bandwidth[{corner}]"] >= 1e6
        assert 3.5 <= best[f"bias[{corner}]"] <= 5.5
    assert best["power[slow]"] < best["power[fast]"] == optimizer.best_value < 50


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_cantilever_agrees_with_beam_theory():
    example = ROOT / "examples" / "cantilever"
    main(["init", "beam.eda", "--space", str(example / "space.toml")])
    assert main(["run", "beam.eda", "--budget", "60", "--template", str(example / "case"), "--", "ccx", "beam"]) == 0
    # The deflection is the sum of c / h^3 over the sections, so the least volume has each h proportional to c^(1/4).
    compliances = 4 * 1000 * 300**3 * np.array([19, 7, 1]) / (210_000 * 20)
    heights = compliances**0.25 * (np.sum(compliances**0.25) / 5) ** (1 / 3)
    optimizer = load("beam.eda")
    assert list(optimizer.best_x.values()) == pytest.approx(heights, rel=0.05)
    assert (optimizer.best_value, optimizer.best_violation) == (pytest.approx(6000 * heights.sum(), rel=0.01), 0)


def test_a_new_source_of_a_result_is_noticed(capsys):
    script = "echo 'Cd = 1 mass = 2 other 7'; echo 'Cd = 50 mass = 2' > out.txt # {x}"
    run(1, script=script)
    for budget, flags in enumerate([["--pattern", "Cd", r"other (\S+)"], ["--forget", "--result-file", "out.txt"]], 2):
        run(budget, *flags, script=script)
        assert "has changed: the declaration of Cd" in capsys.readouterr().err


def test_the_unit_of_a_result_is_remembered_until_it_is_forgotten():
    values = []
    for budget, (unit, flags) in enumerate([("g", []), ("kg", []), ("kg", ["--forget"])], 1):
        Path("unit").write_text(unit)
        history = run(budget, *flags, "--allow-failures", script="echo Cd = {x}, mass = 2 $(cat unit)").history
        values.append(history.to_frame()["mass"].iloc[-1])
    np.testing.assert_array_equal(values, [2, np.nan, 2])


def test_a_change_to_the_mean_of_the_scenarios_is_named(capsys):
    Path("loads.csv").write_text("load\n1\n2\n")
    run(1, "--scenarios", "loads.csv", script="echo Cd = {x} mass = {load}")
    run(2, "--scenarios", "loads.csv", "--scenario-mean", script="echo Cd = {x} mass = {load}")
    assert "has changed: the choice of --scenario-mean differs" in capsys.readouterr().err


@pytest.mark.parametrize(("first", "count"), [("typical,vnom", 3), ("fs,vnom", 3), (",volts", 2), ("-,[V]", 2)])
def test_only_a_row_of_units_is_no_scenario(first, count):
    Path("corners.csv").write_text(f"corner,vdd\n{first}\nslow,1.6\nfast,2.0\n")
    history = run(1, "--scenarios", "corners.csv", script="echo {vdd}; echo Cd = {x} mass = 1").history
    assert sum(name.startswith("Cd[") for name in history.to_frame()) == count

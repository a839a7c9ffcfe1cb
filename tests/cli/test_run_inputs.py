"""The inputs of `eda-samplers run`: templates, formats and scenarios."""

import os
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from eda_samplers import AtMost, Categorical, Float, Int, Linear, Ordinal, load
from eda_samplers.cli.main import main
from eda_samplers.simulators.formats import Format
from eda_samplers.simulators.placeholders import Placeholders
from eda_samplers.simulators.rounding import Rounding
from eda_samplers.space import Space

CORNERS = "corner,supply\nslow,1\ntypical,3\nfast,2\n"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(flags="--float x 1 2"):
    assert main(["init", "run.eda", "--seed", "0", *flags.split()]) == 0


def run(flags, *command, code=0):
    assert main(["run", "run.eda", *flags.split(), "--", *command]) == code
    return load("run.eda")


def write(name, content, mode=0o644):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    Path(name).chmod(mode)


def settings(optimizer, name="x"):
    return [point[name] for point in optimizer.history.x]


@pytest.mark.parametrize("command", ["./Allrun", "case/Allrun"])
def test_a_folder_is_copied_whole(command):
    init()
    binary = b"\x89\x00\x01{x}\xff"
    write("case/Allrun", "#!/bin/sh\ncat linked > post/out; echo spoilt > outside\n", 0o755)
    write("case/system/dict", "result = {x}\r\n")
    write("case/system/wide", "{x}".encode("utf-16"))
    write("case/mesh.bin", binary)
    write("library", "kept")
    Path("case/post").mkdir()
    Path("case/linked").symlink_to("system/dict")
    Path("case/outside").symlink_to("../library")
    optimizer = run("--budget 2 --jobs 2 --template case --result-file post/out --keep runs", command)
    assert optimizer.history.values.tolist() == settings(optimizer)
    assert (Path("runs/1/mesh.bin").read_bytes(), Path("library").read_text()) == (binary, "kept")
    assert float(Path("runs/1/system/wide").read_text("utf-16")) in settings(optimizer)
    assert list(Path("case/post").iterdir()) == []


def test_the_present_folder_as_a_template_leaves_out_the_run():
    init()
    write("deck", "{x}")
    run("--budget 2 --template . --keep runs", "cat", "deck")
    assert sorted(os.listdir("runs/2")) == ["deck", "stderr.txt", "stdout.txt"]


def test_a_stale_result_in_a_template_folder_is_not_read(capsys):
    init()
    write("case/out", "5")
    run("--budget 1 --template case --result-file out", "echo", "{x}", code=1)
    assert "did not write out" in capsys.readouterr().err


def test_a_simulator_may_clean_its_folder():
    init()
    write("deck", "{x}")
    optimizer = run("--budget 1 --template deck", "sh", "-c", "cat deck; rm ./*")
    assert optimizer.history.values.tolist() == settings(optimizer)


def test_a_file_is_found_by_its_name_and_by_its_path():
    init()
    for name in ("models/device.lib", "a/same", "b/same"):
        write(name, "{x}\n")
    flags = "--budget 1 --template models/device.lib --template a/same --template b/same"
    optimizer = run(flags, "sh", "-ec", "cmp device.lib models/device.lib; cmp a/same b/same; cat a/same")
    assert optimizer.history.values.tolist() == settings(optimizer)


def test_every_placeholder_gets_the_rounded_value_that_is_recorded():
    init("--log-float a 1.04e-3 900 --float load 0.4 6.6 --choice mesh 1 2")
    write("deck", "{a:.2e} {a:12.3f} {load:4d} {mesh:>3} {id:03d}\n")
    optimizer = run(
        "--budget 12 --template deck", "sh", "-c", f"echo {{a}} {{load}} $(cat deck) >> {Path.cwd()}/log; echo 1"
    )
    given = np.loadtxt("log")
    assert given[:, [0, 2, 3]].T.tolist() == [settings(optimizer, "a")] * 3
    assert given[:, [1, 4]].T.tolist() == [settings(optimizer, "load")] * 2
    assert given[:, 0].min() >= 1.04e-3
    assert set(given[:, 1]) <= {1, 2, 3, 4, 5, 6}
    assert Path("log").read_text().split()[6] == "001"


def rounding(space, **specifications):
    return Rounding(space, {name: [Format.of(each)] for name, each in specifications.items()})


@pytest.mark.parametrize(
    "specifications",
    [
        {"a": ".1f", "b": ".1f", "c": ".1f", "d": ".1f"},
        {"a": ".1f", "b": ".3f", "c": ".2e", "d": ".2f"},
        {"a": ".2f"},
        {"a": ".8e", "b": ".15e", "c": ".3g"},
    ],
)
@pytest.mark.parametrize("low", [1, -np.inf], ids=["mixture", "inequality"])
def test_rounding_keeps_the_rules(specifications, low):
    parameters = {"a": Float(0.04, 0.96), "b": Float(0, 1), "c": Float(0, 1), "d": Float(0, 1)}
    space = Space(parameters, [Linear(dict.fromkeys("abcd", 1), low, 1), Linear({"a": 1, "b": -1}, high=0.13)])
    rounder = rounding(space, **specifications)
    for row in space.from_unit(np.random.default_rng(0).random((15, space.dimension))):
        point = dict(zip("abcd", rounder.rounded(row).tolist(), strict=True))
        assert all(float(format(point[name], each)) == point[name] for name, each in specifications.items())
        total = sum(Decimal(repr(value)) for value in point.values())
        assert low - 1e-12 <= total <= 1 + 1e-12
        assert (point["a"] >= 0.04, point["a"] - point["b"] <= 0.13, min(point.values()) >= 0) == (True, True, True)
        assert np.abs(list(point.values()) - row).max() < 0.2


def test_rounding_keeps_steps_and_zeros():
    parameters = {"step": Float(0, 2, step=0.25), "n": Int(1001, 99_999), "a": Float(0, 1), "b": Float(0, 1)}
    space = Space(parameters, [AtMost(1, ["a", "b"]), Linear({"a": 1, "b": 1}, low=0.54)])
    rounder = rounding(space, step=".1f", n=".1e", a=".1f", b=".1f")
    assert rounder.rounded(np.array([1.5, 1020, 0.54, 0])).tolist() == [1.5, 1100, 0.6, 0]
    assert rounder.rounded(np.array([0.25, 99_999, 0, 1])).tolist() in ([0, 99_000, 0, 1], [0.5, 99_000, 0, 1])
    assert "never tried" in rounder.notes()[0]


def test_rounding_prefers_a_point_that_is_new():
    rounder = rounding(Space({"x": Float(0, 9)}), x="d")
    assert rounder.rounded(np.array([3.2]), is_new=lambda row: row[0] != 3).tolist() == [4]
    assert rounder.rounded(np.array([3.2]), is_new=lambda row: False).tolist() == [3]


@pytest.mark.parametrize(
    ("parameter", "specification"),
    [
        (Float(0.11, 0.19), ".1f"),
        (Categorical(["a", "b"]), "d"),
        (Categorical([0.5, 1]), "d"),
        (Ordinal([0.2, 0.4]), "d"),
    ],
)
def test_a_format_that_cannot_show_a_parameter_is_refused(parameter, specification):
    with pytest.raises(ValueError, match=rf"{{x:{specification}}} can(not)? show"):
        rounding(Space({"x": parameter}), x=specification)


def filled(text, others=(), fill_formats=False):
    placeholders = Placeholders(["x", "id"], [text, *others], fill_formats)
    fillable = placeholders.fillable(text)
    return fillable.fill({"x": 1.5, "id": 7}), " ".join(placeholders.notes(fillable, "deck"))


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("x = {x}\nshow('{x:.2f}')", "x = 1.5\nshow('{x:.2f}')", "--fill-formats"),
        ('print(f"{x:.2f}")', 'print(f"{x:.2f}")', "--fill-formats"),
        ('let x = argument(1);\nprintln!("{x:.2}")', 'let x = argument(1);\nprintln!("{x:.2}")', "--fill-formats"),
        ('t = "{x:.2f}"\nt.format(x=1)', 't = "{x:.2f}"\nt.format(x=1)', "--fill-formats"),
        ("x = {x:.2f}", "x = 1.50", ""),
        ("d = {x:1}; ${x:-1} ${HOME}", "d = {x:1}; ${x:-1} ${HOME}", "{x:1} is not filled"),
        ("w = {widht}, {X}, { x }", "w = {widht}, {X}, { x }", "{widht}, {X}, { x } is not filled"),
        ("R1 a b {x*2}", "R1 a b {x*2}", "{x*2} is not filled"),
        (".param vcc=9 x={x}\nV1 a 0 {vcc} {x*2}", ".param vcc=9 x=1.5\nV1 a 0 {vcc} {x*2}", ""),
        (".param id=1m\nI1 0 out {id}", ".param id=1m\nI1 0 out 7", "{id} is filled with the point's id"),
        (".PARAM a=1 X = 2\nR1 a b {x}", ".PARAM a=1 X = 2\nR1 a b 1.5", ".param x too"),
        ("echo ${x}", "echo $1.5", "the $ or the outer braces"),
    ],
)
def test_braces_of_the_input_itself(text, expected, note):
    result, notes = filled(text, others=["{x}"])
    assert result == expected
    assert note in notes if note else not notes


def test_formats_are_filled_on_request():
    assert filled("{x} {x:.2f}", fill_formats=True) == ("1.5 1.50", "")


SCRIPT = "echo {corner} > mine; sleep 0.05; grep -q {corner} mine || exit 1; echo cost = {supply}; echo bias = {supply}"


@pytest.mark.parametrize(
    ("goals", "flags", "cost", "bias"),
    [
        ("--objective cost min --constraint bias>=0", "", 3, 1),
        ("--objective cost max --constraint bias<=2.5", "", 1, 3),
        ("--objective cost min --constraint bias>=0.9 --constraint bias<=9", "--scenario-mean", 2, 1),
        ("--objective cost min --constraint cost>=1.5 --constraint bias<=9", "--scenario-mean", 1, 3),
    ],
)
def test_the_worst_scenario_counts(goals, flags, cost, bias):
    init(f"--float x 1 2 {goals}")
    write("corners.csv", CORNERS)
    optimizer = run(f"--budget 2 --jobs 4 --scenarios corners.csv {flags}", "sh", "-c", SCRIPT, "{x}")
    frame = optimizer.history.to_frame()
    assert (frame["cost"].tolist(), frame["bias"].tolist()) == ([cost] * 2, [bias] * 2)
    assert frame[["cost[slow]", "cost[typical]", "bias[fast]"]].to_numpy().tolist() == [[1, 3, 2]] * 2
    assert sorted(name for name in os.listdir() if "run.eda" not in name) == ["corners.csv"]


def test_the_scenarios_of_one_point_run_at_once():
    init()
    write("corners.csv", CORNERS)
    Path("started").mkdir()
    script = "touch started/{corner}; until [ $(ls started/ | wc -l) = 3 ]; do sleep 0.02; done; echo {supply} > out"
    flags = "--budget 1 --jobs 3 --timeout 60 --scenarios corners.csv --result-file out --keep runs"
    assert run(flags, "sh", "-c", script, "{x}").history.values.tolist() == [3]
    assert [Path(f"runs/1/{row}/out").read_text() for row in (1, 2, 3)] == ["1\n", "3\n", "2\n"]


def test_a_point_fails_if_a_scenario_does():
    init()
    write("seeds.csv", "seed\n11\n12\n")
    script = "[ {id}{seed} != 212 ] && echo {seed}"
    frame = run("--budget 2 --scenarios seeds.csv", "sh", "-c", script, "{x}").history.to_frame()
    np.testing.assert_array_equal(frame[["value", "result[seed=11]"]], [[12, 11], [np.nan, 11]])
    assert frame["failure"].tolist()[1] == "scenario seed=12: exit code 1"


def test_the_residuals_of_all_scenarios_are_fitted_together():
    init("--float x 0 9")
    write("data.csv", "target\n1\n2\n6\n")
    script = 'BEGIN { printf "%.17g", x - {target} }'
    optimizer = run("--budget 15 --residuals --scenarios data.csv", "awk", "-v", "x={x}", script)
    assert (optimizer.best_x["x"], optimizer.best_value) == (pytest.approx(3), pytest.approx(14))


@pytest.mark.parametrize(
    ("content", "supplies"),
    [
        ("Corners of 2026\n\nCorner;Supply (V)\r\nmin;1,5\r\nmax;2,25\r\n", ["1.5", "2.25"]),
        ("corner\tsupply\nmin\t007\nmax\t1e-3\n", ["007", "1e-3"]),
        ("corner,supply\nmin,$(touch a)\nmax,{x}\n", ["$(touch a)", "{x}"]),
    ],
)
def test_the_cells_of_scenarios(content, supplies):
    init()
    write("corners.csv", content)
    write("log", "")
    script = f'echo "$1:$2" >> {Path.cwd()}/log; echo 1'
    run("--budget 1 --scenarios corners.csv", "sh", "-c", script, "{x}", "{corner}", "{supply}")
    assert Path("log").read_text().splitlines() == [f"min:{supplies[0]}", f"max:{supplies[1]}"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("corner,supply\nslow,1\nfast,\n", "row 3, column 'supply': the cell is empty"),
        ("corner,supply\nslow,1\nfast,#DIV/0!\n", "spreadsheet's error"),
        ("supply\n", "no rows"),
        ("x,supply\n1,2\n", "name of a parameter"),
        ("corner,volts\nslow,1\n", "no header with the columns ['supply']"),
        ("corner;supply\nslow;1,234\n", "--decimal"),
        ("corner,supply\nslow,1.25\n", "cannot show"),
    ],
)
def test_bad_scenarios_are_refused(content, cause, capsys):
    init()
    write("corners.csv", content)
    optimizer = run("--budget 1 --scenarios corners.csv", sys.executable, "{x}", "{supply:.1f}", code=1)
    assert (cause in capsys.readouterr().err, optimizer.pending) == (True, [])


def test_the_name_of_a_candidate_is_a_placeholder(capsys):
    write("list.csv", "name,mass,charge\nalpha,1.5,0.1\nbeta,2.5,0.7\ngamma,3.5,0.2\n")
    init("--candidates list.csv --ignore name")
    write("deck.py", 'name = "its own"\nassert f"{name}" == "its own"')
    script = f"{sys.executable} deck.py && grep {{name}} {Path.cwd()}/list.csv | cut -d, -f2"
    optimizer = run("--budget 3 --template deck.py", "sh", "-c", script)
    assert sorted(optimizer.history.values) == [1.5, 2.5, 3.5]
    assert optimizer.history.values.tolist() == settings(optimizer, "mass")
    assert "no effect" not in capsys.readouterr().err

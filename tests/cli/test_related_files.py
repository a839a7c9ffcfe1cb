"""`--related` in `init` and `change`, and what `status` says about those studies."""

import json
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from eda_samplers import TAMEDA, Categorical, load
from eda_samplers.cli.main import main

INIT = "init run.eda --float heat 20 120 --choice solvent water oil --result-column yield --maximize --seed 0"
HEATS = np.linspace(0, 140, 15).tolist()


def reaction(heat):
    return 90 - abs(heat - 90)


@pytest.fixture(autouse=True)
def earlier_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    losses = TAMEDA({"heat": (0, 140), "solvent": Categorical(["oil"])})
    losses.tell([{"heat": heat, "solvent": "oil"} for heat in HEATS], [-reaction(heat) / 100 for heat in HEATS])
    losses.save("march.run")
    rows = [f"{heat:.1f};Water;{reaction(heat):.1f};Ann".replace(".", ",") for heat in HEATS]
    further = ["50,0;toluene;55,0;Bo", "10,0;water;failed;Bo", "70,0;oil;;Bo"]
    Path("april.csv").write_text("\n".join(["Heat;solvent;Yield;chemist", *rows, *further]))
    workbook = Workbook()
    for row in [("heat", "yield"), *((heat, -reaction(heat)) for heat in HEATS)]:
        workbook.active.append(row)
    workbook.save("may.xlsx")


def names():
    return [study.name for study in load("run.eda").internals.record.related]


@pytest.mark.parametrize("file", ["march.run", "april.csv"])
def test_the_first_point_profits_and_the_run_opens_without_the_file(file):
    assert main([*INIT.split(), "--related", file]) == 0
    Path(file).unlink()
    optimizer = load("run.eda")
    assert optimizer.n_evaluations == 0
    assert abs(optimizer.ask()["heat"] - 90) < 8


def test_status_says_how_far_each_agrees_and_what_is_not_used(capsys):
    assert main([*INIT.split(), "--related", "april.csv", "may.xlsx"]) == 0
    notices = capsys.readouterr().err
    assert "april.csv: these columns are not used: chemist" in notices
    assert "april.csv has 1 result with a value of solvent that does not exist here" in notices
    assert main(["status", "run.eda"]) == 0
    assert "related: april.csv (17 results), relatedness 0.00: too early to tell" in capsys.readouterr().out

    rows = [f"{heat},water,{reaction(heat) / 2}" for heat in range(22, 120, 8)]
    Path("new.csv").write_text("\n".join(["heat,solvent,yield", *rows]))
    assert main(["tell", "run.eda", "new.csv"]) == 0
    assert main(["status", "run.eda"]) == 0
    printed = capsys.readouterr().out
    assert ": alike\n" in printed
    assert ": opposite\n  may.xlsx lacks solvent" in printed
    assert main(["status", "run.eda", "--json"]) == 0
    alike, opposite = json.loads(capsys.readouterr().out)["related"]
    assert opposite["relatedness"] < -0.7 < 0.7 < alike["relatedness"]


def test_change_adds_replaces_and_drops():
    assert main(INIT.split()) == 0
    assert main(["change", "run.eda", "--related", "april.csv", "--related", "march.run"]) == 0
    assert main(["change", "run.eda", "--related", "./april.csv", "--float", "heat", "20", "140"]) == 0
    assert names() == ["march.run", "april.csv"]
    assert main(["change", "run.eda", "--no-related", "--related", "may.xlsx"]) == 0
    assert names() == ["may.xlsx"]
    assert main(["change", "run.eda", "--no-related"]) == 0
    assert names() == []


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.eda", None, "the run itself"),
        ("none.csv", None, "none.csv"),
        ("bad.eda", "heat,yield", "bad.eda is not an eda-samplers run"),
        ("bad.csv", "heat,yield\n30,1\nwarm,2\n50,3\n", "row 3, column 'heat'"),
        ("bad.csv", "heat,purity\n30,1\n", "'yield' column"),
        ("bad.csv", "heat,yield\n30,\n", "no row has a result"),
    ],
)
def test_a_bad_file_is_named_and_changes_nothing(file, content, message, capsys):
    assert main(INIT.split()) == 0
    if content is not None:
        Path(file).write_text(content)
    assert main(["change", "run.eda", "--related", "april.csv", file]) != 0
    assert message in capsys.readouterr().err
    assert names() == []


def test_another_algorithm_refuses_them(capsys):
    assert main([*INIT.split(), "--algorithm", "UMDA", "--related", "april.csv"]) != 0
    assert "need the default" in capsys.readouterr().err
    assert not Path("run.eda").exists()

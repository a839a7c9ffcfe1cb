"""From a sheet to a study, and what the commands then say about it."""

import csv
import html
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from eda_samplers import AtMost, Categorical, Float, Int, Linear, Ordinal, load
from eda_samplers.cli.main import main

ATTACK = "<img src=x onerror=\"document.title='hacked'\"> $x$"


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(words, *more, code=0):
        assert main([*words.split(), *more]) == code, capsys.readouterr().err
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return call


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def parameters(path="run.eda"):
    return load(path).internals.record.space.description


def notebook(count=40, solvents=("water", "ethanol")):
    rng = np.random.default_rng(0)
    oil = np.r_[0, 60, rng.integers(0, 61, count - 2)]
    table = pd.DataFrame({"Run": range(1, count + 1), "date": "2024-05-01", "oil": oil, "lye": 100 - oil})
    table["heat (°C)"] = np.resize([40, 50, 70, 80, 60], count)
    table["dose"] = np.resize([0.001, 0.01, 0.1, 1, 0.003, 0.03, 0.3], count)
    table["solvent"] = rng.choice(solvents, count)
    table["pH"] = np.where(table.solvent == "water", rng.integers(50, 91, count) / 10, np.nan)
    table["vial"] = [f"v{number}" for number in range(count)]
    table["yield"] = (table["heat (°C)"] - (oil - 30) ** 2 / 60 + rng.normal(0, 1, count)).round(1)
    return table


@pytest.mark.parametrize("form", ["csv", "semicolons", "xlsx"])
def test_a_study_from_a_sheet(command, form):
    table, path = notebook(), "old.xlsx" if form == "xlsx" else "old.csv"
    marks = {"sep": ";", "decimal": ","} if form == "semicolons" else {}
    table.to_excel(path, index=False) if form == "xlsx" else table.to_csv(path, index=False, **marks)
    printed = command(f"init run.eda --from {path} --result-column yield --maximize --write-space space.toml")
    assert parameters() == {
        "oil": Float(0, 60, step=1),
        "lye": Float(40, 100, step=1),
        "heat (°C)": Int(40, 80, step=10),
        "dose": Float(0.001, 1, log=True),
        "solvent": Categorical(["ethanol", "water"]),
        "pH": Float(table.pH.min(), table.pH.max(), step=0.1, when={"solvent": ["water"]}),
    }
    assert all(text in printed for text in ("maximizing yield", "oil + lye = 100", "vial: kept as a note", "40 new"))
    assert load("run.eda").best_value == table["yield"].max()
    command("init again.eda --space space.toml")
    assert parameters("again.eda") == parameters()
    assert load("again.eda").internals.record.space.rules == (Linear({"oil": 1, "lye": 1}, 100, 100),)
    asked = rows_of(command("ask run.eda -n 8 --predict"))
    assert all((row["pH"] == "") == (row["solvent"] == "ethanol") and row["predicted yield"] for row in asked)


def test_a_bad_sheet_starts_no_study(command):
    Path("old.csv").write_text("a,b,yield\n1,2,3\n2,5,oops\n")
    assert "name it with --result-column" in command("init run.eda --from old.csv", code=1)
    assert "row 3" in command("init run.eda --from old.csv --result-column yield", code=1)
    for odd, cause in (("", "empty cell"), ("x.", "full stop")):
        Path("old.csv").write_text("a,b,result\n" + "1,x,3\n2,y,4\n" * 4 + f"3,{odd},5\n")
        assert cause in command("init run.eda --from old.csv", code=1)
    assert not Path("run.eda").exists()


def test_predicting_a_sheet_of_ideas(command):
    Path("old.csv").write_text("a,result\n" + "".join(f"{a},{3 * a}\n" for a in (0, 2, 3, 7, 8, 9, 10)))
    Path("ideas.csv").write_text("who,a\n=Ann,5\n")
    command("init run.eda --from old.csv")
    (row,) = rows_of(command("predict run.eda ideas.csv"))
    assert (row["who"], float(row["predicted result"])) == ("'=Ann", pytest.approx(15, abs=0.5))
    assert float(row["predicted result low"]) < 15 < float(row["predicted result high"])


def test_standard_errors_in_sheets(command):
    command("init run.eda --float a 0 1")
    Path("s.csv").write_text("a,result,Std Error\n0.1,5,0.5\n0.2,6,\n")
    command("tell run.eda s.csv")
    command("tell run.eda --set a=0.3 --result 7 --stderr 0.25")
    Path("s.csv").write_text("a,result,stderr\n0.1,5,0.5\n0.2,6,2\n")
    assert "1 corrected" in command("tell run.eda s.csv")
    assert [row["stderr"] for row in rows_of(command("export run.eda"))] == ["0.5", "2.0", "0.25"]
    Path("s.csv").write_text("a,result,stderr\n0.7,5,-1\n")
    assert "cannot be '-1'" in command("tell run.eda s.csv", code=1)
    Path("s.csv").write_text("a,result,stderr\n0.7,5,no licence\n")
    command("tell run.eda s.csv")
    assert "no licence" in command("export run.eda")


def test_a_deliberate_repeat_is_exact_and_marked(command):
    command("init run.eda --float a 0 1 --seed 0")
    Path("s.csv").write_text("a,result\n" + "".join(f"{a},{(a - 0.3) ** 2}\n" for a in np.linspace(0.012345, 0.9, 20)))
    command("tell run.eda s.csv")
    (row,) = rows_of(command("ask run.eda"))
    command(f"tell run.eda --id {row['id']} --result 9")
    repeat = rows_of(command("ask run.eda -n 2 --predict"))[0]
    assert ("deliberate repeat" in repeat["repeat"], float(repeat["a"])) == (True, load("run.eda").best_x["a"])


def test_status_doubts_a_lone_hit_and_says_nothing_of_noise(command):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((25, 3)).round(2), columns=list("abc"))
    table.assign(result=np.where(table.index == 8, 70, rng.uniform(1, 8, 25))).to_csv("old.csv", index=False)
    command("init run.eda --from old.csv --maximize")
    printed, facts = command("status run.eda"), json.loads(command("status run.eda --json"))
    assert ("poorly" in printed, "doubted: id 9" in printed, "gain" in printed) == (True, True, False)
    assert (facts["importances"], facts["expected_gain"], facts["recommendation"]["expected"]) == (None, None, None)


@pytest.mark.parametrize("limit", ["purity >= 3", "purity <= 9", "3 <= purity <= 9"])
def test_status_shows_each_constraint(command, limit):
    a, noise = np.linspace(0, 10, 30).round(2), np.random.default_rng(0).normal(0, 0.2, (2, 30))
    pd.DataFrame({"a": a, "result": (a - 6) ** 2 + noise[0], "purity": a + noise[1]}).to_csv("old.csv", index=False)
    command("init run.eda --from old.csv --constraint", limit)
    facts = json.loads(command("status run.eda --json"))["constraints"]["purity"]
    assert (facts["at_best"], facts["expected"]) == pytest.approx((6, 6), abs=0.8)
    assert facts["probability"] > 0.99
    assert "the chance that it is at" in command("status run.eda")


def test_spaces_from_flags_and_from_a_file(command):
    Path("space.toml").write_text("""rules = [{ at_most = 1, of = ["a", "b"] }]
        [parameters]
        a = { levels = [0, 0.1, 2] }
        b = { low = 0, high = 1, when = { k = ["u", "v"] } }
        k = { choices = ["u", "v", "w"] }""")
    command("init file.eda --space space.toml")
    command("init run.eda --levels a 0 0.1 2 --float b 0 1 --choice k u v w --when b k=u k=v --at-most 1 a b --seed 0")
    assert parameters() == parameters("file.eda")
    assert (parameters()["a"], load("file.eda").internals.record.space.rules) == (
        Ordinal([0, 0.1, 2]),
        (AtMost(1, ["a", "b"]),),
    )
    Path("s.csv").write_text(command("ask run.eda -n 12").replace(",\n", ",1\n"))
    assert "12 new" in command("tell run.eda s.csv")
    assert "--fill stirring=" in command("change run.eda --float stirring 0 900", code=1)
    command("change run.eda --float stirring 0 900 --fill stirring=300")
    assert {row["stirring"] for row in rows_of(command("export run.eda"))} == {"300.0"}


def test_a_candidates_name_travels_with_it(command):
    sizes = np.random.default_rng(0).random((9, 2))
    library = pd.DataFrame({"name": [f"=ligand {n}" for n in range(9)], "size": sizes[:, 0], "charge": sizes[:, 1]})
    library.to_csv("library.csv", index=False)
    command("init run.eda --candidates library.csv --seed 0")
    asked = rows_of(command("ask run.eda -n 9"))
    assert {row["name"]: float(row["size"]) for row in asked} == dict(
        zip("'" + library.name, library["size"], strict=True)
    )
    command(f"tell run.eda --id {asked[3]['id']} --result 1")
    assert rows_of(command("export run.eda"))[0]["name"] == asked[3]["name"]
    assert asked[3]["name"][1:] in command("status run.eda")
    assert "candidates" in command(
        "init other.eda --candidates library.csv --float size 0 0.5 --float charge 0 1", code=1
    )


@pytest.mark.parametrize("results", [0, 1])
def test_a_report_of_next_to_nothing(command, results):
    command("init run.eda --float a 0 1")
    for _ in range(results):
        command("tell run.eda --set a=0.5 --result 2")
    assert f"evaluations: {results}" in command("report run.eda -o -")


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("goals", ["--result-column yield --maximize", "--objective yield max --objective cost min"])
def test_the_report_in_a_browser(command, tmp_path, goals):
    table = notebook(solvents=("water", ATTACK)).rename(columns={"dose": ATTACK})
    table.assign(cost=table["heat (°C)"] + table.oil / 10).to_csv("old.csv", index=False)
    command(f"init run.eda --from old.csv {goals}")
    pyplot.close("all")
    command("report run.eda -o report.html")
    flags = [
        "--headless",
        "--no-sandbox",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--disable-background-networking",
        "--dump-dom",
    ]
    page = subprocess.run(
        ["chromium", *flags, (tmp_path / "report.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert ("<title>run</title>" in page, html.escape(ATTACK, quote=False) in page) == (True, True)
    sources = re.findall(r'<[a-z]+ [^<>]*\b(?:src|href)="([^"]*)"', page)
    assert len(sources) >= 6
    assert all(source.startswith("data:image/png") for source in sources)
    assert (page.count("<tr"), "<script" in page, "predicts" in page, pyplot.get_fignums()) == (41, False, True, [])

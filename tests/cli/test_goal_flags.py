"""Targets, bounds, changed goals, shared and fixed settings, and rows that are completed later."""

import csv
import io
import json
import shlex
from pathlib import Path

import pytest

from eda_samplers import TAMEDA, Target, load
from eda_samplers.cli.main import main

OLD = "heat,result,Price (EUR)\n30,40,1\n45,55,2\n60,70,3\n75,80,9\n"
SUBSTRATES = "heat,substrate,result\n30,A,68\n60,A,95\n90,A,71\n30,B,5\n60,B,22\n90,B,47\n"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(command, sheet=None, code=0):
        """Return standard output, and keep standard error as `said`."""
        name, *words = shlex.split(command)
        if sheet is not None:
            Path("sheet.csv").write_text(sheet)
        assert main([name, "r.eda", *words]) == code, capsys.readouterr().err
        output, call.said = capsys.readouterr()
        return output

    return call


@pytest.fixture
def study(cli):
    cli("init --seed 0 --maximize --float heat 20 80")
    cli("tell sheet.csv", OLD)
    return cli


def goals():
    return load("r.eda").internals.record.goals


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_target_and_bounds_go_from_flags_to_the_space_file_and_to_status(cli):
    cli("init --float acid 0 1 --objective pH 7 --outcome-bounds pH 0 14 --write-space s.toml")
    stated = goals()
    assert (stated.objectives.directions, stated.bounds_of("pH")) == ([Target(7)], (0, 14))
    Path("r.eda").unlink()
    cli("init --space s.toml")
    assert goals() == stated
    cli("tell sheet.csv", "acid,pH\n0,13.9\n0.2,11\n0.45,7.4\n0.6,5.6\n0.8,3\n1,0.1\n")
    assert "aiming at pH = 7" in cli("status")
    status = json.loads(cli("status --json"))
    assert (status["best"]["result"], status["targets"]) == (7.4, {"pH": 7})
    assert status["recommendation"]["expected"] == pytest.approx(7.2, abs=0.5)
    low, high = rows_of(cli("predict sheet.csv", "acid\n1\n0\n"))
    assert (float(low["predicted pH low"]), float(high["predicted pH high"])) == (0, 14)
    cli("tell --set acid=0.1 --result 130")
    assert "beyond its bounds" in cli.said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--objective pH neutral", "min, max or a number"),
        ("--objective pH nan", "min, max or a number"),
        ("--objective pH 15 --outcome-bounds pH 0 14", "cannot be met"),
        ("--constraint 'pH >= 15' --outcome-bounds pH 0 14", "cannot be met"),
        ("--outcome-bounds result 5 1", "reversed"),
        ("--outcome-bounds result 0 high", "each bound"),
        ("--constraint '6 < pH <= 8'", "must be like"),
        ("--constraint '6 <= pH < 8'", "must be like"),
        ("--constraint 'pH != 7'", "must be like"),
        ("--constraint 'heat <= 7'", "could not be told from"),
    ],
)
def test_bad_goals_are_refused_by_init_and_by_change(cli, flags, message):
    cli(f"init --float heat 0 1 {flags}", code=1)
    assert message in cli.said
    cli("init --float heat 0 1")
    before = Path("r.eda").read_bytes()
    cli(f"change --float heat 0 2 {flags}", code=1)
    assert message in cli.said
    assert Path("r.eda").read_bytes() == before


def test_an_exact_limit_and_unused_bounds_draw_notes(cli):
    cli("init --float acid 0 1 --constraint 'pH = 7' --outcome-bounds yeild 0 inf")
    assert "tolerance" in cli.said
    assert "'yeild' has bounds, but no goal" in cli.said


def test_a_sheet_suggests_bounds_that_can_be_pasted(cli):
    sheet = "heat,yield,drift\n30,4,-1\n45,55,2\n60,70,3\n75,31,9\n"
    printed = cli("init --from sheet.csv --objective yield max --constraint 'drift <= 5'", sheet)
    assert goals().bounds == ()
    (advice,) = [line for line in printed.splitlines() if "--outcome-bounds" in line]
    cli("change " + advice[advice.index("--outcome-bounds") :])
    assert goals().bounds == (("yield", 0, 100),)


def test_a_note_becomes_the_objective_and_the_old_one_a_limit(study):
    assert study("change --objective price min --constraint 'result >= 50'").splitlines()[1:] == [
        "added objective: minimizing Price (EUR)",
        "dropped objective: maximizing result",
        "added constraint: result at least 50",
    ]
    assert json.loads(study("status --json"))["best"]["heat"] == 45
    assert "4 already known" in study("tell sheet.csv", OLD)
    assert "dropped constraint: result at least 50" in study("change --no-constraints")
    study("tell sheet.csv", "heat,result\n33,41\n", code=1)
    study("tell sheet.csv", "heat,result,Price (EUR)\n33,41,0.5\n")
    assert load("r.eda").history["result"].tolist() == [40, 55, 70, 80, 41]


def test_each_table_of_a_space_file_replaces_its_goals_and_nothing_is_ignored(study):
    Path("a.toml").write_text("budget = 30\nalgorithm = 'UMDA'\n[constraints]\nprice = { high = 4 }\n")
    assert "changed budget: 30 evaluations" in study("change --space a.toml")
    assert "only `init` can set that: algorithm" in study.said
    assert load("r.eda").best_value == 70
    Path("b.toml").write_text("[objectives]\nresult = 50\n[outcome_bounds]\nresult = [0, 100]\n")
    assert "changed objective: aiming at result = 50 (was maximizing result)" in study("change --space b.toml")
    assert (load("r.eda").best_value, len(goals().limits)) == (55, 1)
    assert "as they were" in study("change --space b.toml")
    Path("c.toml").write_text("[constraints]\n[outcome_bounds]\n")
    study("change --space c.toml --maximize")
    assert (load("r.eda").best_value, goals().limits, goals().bounds) == (80, (), ())


def test_change_lists_the_rules_that_it_drops(cli):
    cli("init --float oil 0 100 --float wax 0 100 --rule 'oil + wax = 100'")
    assert cli("change --rule 'oil - 2 * wax <= 80' --float oil 0 90").splitlines()[1:] == [
        "changed parameter: oil, 0 to 90 (was oil, 0 to 100)",
        "added rule: oil - 2 * wax <= 80",
        "dropped rule: oil + wax = 100",
    ]


def test_the_gaps_of_a_new_limit_are_filled_later_without_correct(study):
    study("change --constraint 'haze <= 2'")
    assert "4 of the 4 earlier results lack 'haze'" in study.said
    assert "not known to meet" in study("status")
    study("export -o all.csv")
    assert "4 already known" in study("tell all.csv")
    study("report -o r.html")
    assert "<td>failed</td>" not in Path("r.html").read_text()
    study("tell sheet.csv", "id,haze\n4,3\n")
    study("tell --id 3 --result haze=1")
    study("tell sheet.csv", "heat,result,haze\n30,40,0.5\n45,55,\n")
    assert [row["haze"] for row in json.loads(study("export --json"))] == [0.5, "", 1, 3]
    assert load("r.eda").best_value == 70
    study("tell sheet.csv", "id,result,haze\n2,56,1\n", code=1)
    assert "--correct" in study.said


def test_a_partly_filled_row_waits_and_keeps_its_parts(cli):
    cli("init --seed 0 --float heat 20 80 --constraint 'haze <= 2'")
    cli("ask -n 3")
    assert "1 new" in cli("tell sheet.csv", "id,result,haze\n1,5,\n2,6,\n3,7,not measured\n")
    assert "lacks 'haze'" in cli.said
    assert "2 new" in cli("tell sheet.csv", "id,result,haze\n1,,1\n2,6.5,3\n")
    exported = sorted((row["id"], row["result"], row["haze"]) for row in json.loads(cli("export --json")))
    assert exported == [(1, 5, 1), (2, 6.5, 3), (3, 7, "")]
    assert list(json.loads(cli("export --json"))[0]) == ["id", "heat", "result", "haze"]


def test_a_limited_column_has_its_standard_errors(cli):
    cli("init --float heat 20 80 --constraint 'haze <= 2'")
    cli("tell sheet.csv", "heat,result,haze,haze_stderr\n30,1,1.5,0.2\n40,2,2.5,\n")
    assert load("r.eda").internals.record.told.outcomes.select(["haze"]).errors[0, 0] == 0.2
    assert "1 corrected" in cli("tell sheet.csv", "id,result,stderr,haze\n1,1,0.5,1.5\n")
    assert cli("export").splitlines()[:2] == ["id,heat,result,stderr,haze,haze_stderr", "1,30.0,1.0,0.5,1.5,0.2"]
    assert "2 already known" in cli("tell sheet.csv", cli("export"))


def test_an_export_of_outcomes_from_python_is_told_again_without_a_trace(cli):
    optimizer = TAMEDA({"heat": (20, 80)})
    optimizer.tell({"heat": 30}, {"value": 1, "price": 4}, stderr={"price": 0.1})
    optimizer.save("r.eda")
    exported = cli("export")
    assert "1 already known" in cli("tell sheet.csv", exported)
    assert cli("export") == exported


@pytest.mark.parametrize("sheet", ["id,result,haze\n1,5,failed\n", "heat,result,haze\n30,5,failed\n"])
def test_a_failure_that_was_stored_without_its_values_is_known(cli, sheet):
    cli("init --float heat 20 80 --constraint 'haze <= 2'")
    cli("tell --set heat=30 --result failed")
    assert "1 already known" in cli("tell sheet.csv", sheet)


def test_a_condition_comes_and_goes_while_a_sheet_is_out(cli):
    cli("init --seed 0 --choice mode a b --float depth 0 1")
    header, *lines = cli("ask -n 4").splitlines()
    cli("change --when depth mode=a")
    cli("tell sheet.csv", "\n".join([header, *(f"{line}1" for line in lines)]))
    assert "not stored" not in cli.said
    assert "changed parameter: depth, 0 to 1 (was depth, 0 to 1, only if mode is a)" in cli("change --when depth")
    assert [point["depth"] for point in load("r.eda").history.x] == [float(line.split(",")[2]) for line in lines]
    cli("delete 2")
    cli("tell sheet.csv", code=1)
    assert "id 2 was deleted or withdrawn" in cli.said


@pytest.mark.parametrize("shared", ["heat", "oil", "water", "oil heat"])
def test_a_shared_setting_stays_shared_when_it_is_rounded(cli, shared):
    parts = " ".join(f"--float {name} 0 100" for name in ("oil", "wax", "water"))
    cli(f"init --seed 0 --log-float heat 20 900 {parts} --rule 'oil + wax + water = 100'")
    rows = rows_of(cli(f"ask -n 6 --shared {shared}"))
    assert [len({row[name] for row in rows}) for name in shared.split()] == [1] * len(shared.split())
    assert len({row["wax"] for row in rows}) == 6
    assert [float(row["oil"]) + float(row["wax"]) + float(row["water"]) for row in rows] == pytest.approx([100] * 6)


def test_status_report_and_plots_answer_for_fixed_settings(cli):
    cli("init --seed 0 --maximize --float heat 20 100 --choice substrate A B C")
    cli("tell sheet.csv", SUBSTRATES)
    before = Path("r.eda").read_bytes()
    status = json.loads(cli("status --fixed substrate=B --json"))
    assert (status["best"]["result"], status["evaluations"], status["fixed"]) == (47, 3, {"substrate": "B"})
    assert status["recommendation"]["settings"] == load("r.eda").recommend(fixed={"substrate": "B"})
    untried = cli("status --fixed substrate=C")
    assert "best: none yet\nrecommendation: expect" in untried
    for setting in ("substrate=B", "heat=41"):
        cli(f"report --fixed {setting} -o r.html")
        assert f"only for {setting.replace('=', ' = ')}" in Path("r.html").read_text()
    for kind in ("convergence", "coordinates", "effects", "ranking", "parallel", "validation"):
        cli(f"plot --kind {kind} --fixed substrate=B -o p.svg")
    for flags in ("--kind model --fixed substrate=B", "--fixed substrate=D", "--kind ranking --parameters heat"):
        cli(f"plot {flags}", code=1)
    assert Path("r.eda").read_bytes() == before

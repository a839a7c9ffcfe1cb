"""Sheets as labs keep them: `tell` stores what a person would read there, or says that it does not."""

import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from eda_samplers import TAMEDA, Linear, load
from eda_samplers.cli.main import main
from eda_samplers.study.setup.rule_text import read_limit, read_linear

SPACE = ["--float", "T", "20", "80", "--step", "T", "0.5", "--float", "rpm", "0", "5000", "--seed", "0"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(command, *words, code=0):
        """Standard output, then the notices."""
        assert main([command, "run.eda", *words]) == code
        return "".join(capsys.readouterr())

    return call


@pytest.fixture
def tell(cli):
    cli("init", "--maximize", "--result-column", "yield", *SPACE)
    cli("ask", "-n", "3")

    def call(text, *words, code=0):
        Path("sheet.csv").write_text(text, "utf-8")
        return cli("tell", "sheet.csv", *words, code=code)

    return call


def stored():
    history = load("run.eda").history
    return [[*point.values(), value] for point, value in zip(history.x, history.values.tolist(), strict=True)]


def workbook(rows, percent_cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in percent_cells:
        book.active[cell].number_format = "0%"
    book.save("sheet.xlsx")
    return "sheet.xlsx"


@pytest.mark.parametrize(
    ("text", "rows", "said"),
    [
        ("id,T (°C),rpm [1/min],Yield / %\n1,25,100,5\n", [[25, 100, 5]], "'T (°C)' is read as 'T'"),
        ("id,T,rpm,result\n1,25,100,5\n2,35,200,6\n", [[25, 100, 5], [35, 200, 6]], "--ignore-ids"),
        ("id,T,rpm,yield\n1,25,100,5\nA7,35,200,6\n", [[25, 100, 5], [35, 200, 6]], "not this run's"),
        ("T,rpm,yield\n°C,1/min,%\n25,100,5\n30,100,PENDING\nTotal,,5\n", [[25, 100, 5]], "row 5 is a summary"),
        ("T,rpm,yield\n25,100,45%\n30,200,52 %\n", [[25, 100, 45], [30, 200, 52]], "2 new"),
        ("T,rpm,yield\n25,100,38\n30,200,72%\n", [[25, 100, 38], [30, 200, 72]], "72% is read as 72"),
        ("T,rpm,yield\n60.3,100,5\n", [[60.3, 100, 5]], "off their step"),
        ("T\trpm\tyield\n25\t1.200\t5\n", [[25, 1.2, 5]], "marks thousands"),
        ("T,rpm,yield,batch\n25,100,45,7\n", [[25, 100, 45]], "decimal comma"),
        ("T,rpm,yield\n25,100,NA\n", [[25, 100, np.nan]], "(1 failed)"),
    ],
)
def test_what_is_stored_and_said(tell, text, rows, said):
    assert said in tell(text)
    np.testing.assert_array_equal(stored(), rows)


@pytest.mark.parametrize(
    ("text", "flags", "row"),
    [
        ("T,rpm,conversion\n25,100,5\n", ["--result-column", "conversion"], [25, 100, 5]),
        ("T,rpm,yield,notes\n25,100,45,7\n", ["--decimal", "."], [25, 100, 45]),
        ("T,rpm,yield\n25,100,<0.1\n", ["--censored", "half"], [25, 100, 0.05]),
        ("T,rpm,yield\n25,100,n.d.\n", ["--censored", "zero"], [25, 100, 0]),
        ("T,rpm,yield\n25,100,72%\n30,100,0.4\n", ["--percent", "fraction"], [25, 100, 0.72]),
        ("T,rpm,yield\n95,100,5\n", ["--outside"], [95, 100, 5]),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(tell, text, flags, row):
    assert flags[0] in tell(text, code=1)
    assert stored() == []
    tell(text, *flags)
    assert stored()[0] == row


def test_headings_that_match_no_parameter_are_reported(tell):
    assert "no heading names a parameter" in tell("id,Temp,speed,yield\n1,25,100,5\n")


def test_a_setting_that_was_edited_before_its_result_came_counts(cli, tell):
    rpm = load("run.eda").pending[0]["rpm"]
    assert "1 setting differs" in tell(f"id,T,rpm,yield,who\n1,21,{rpm},,Monday's shift\n")
    assert "0 settings differ" in cli("tell", "--id", "1", "--result", "9")
    assert cli("export") == f"id,T,rpm,yield,who\n1,21.0,{rpm},9.0,Monday's shift\n"


def test_percent_cells_of_a_workbook_are_what_they_show(cli):
    cli("init", "--float", "share", "0", "1", "--choice", "salt", "5%", "0.05")
    rows = [["share", "salt", "result"], [0.3, 0.05, 38], [0.4, 0.05, 0.72]]
    assert "72% is read as 72" in cli("tell", workbook(rows, ["A3", "B3", "C3"]))
    assert stored() == [[0.3, "0.05", 38], [0.4, "5%", 72]]


def test_replicates_are_kept_and_averaged(cli, tell):
    cli("tell", "--id", "1", "--result", "45")
    assert "--replicate" in cli("tell", "--id", "1", "--result", "48", code=1)
    for value in ("48", "48"):
        cli("tell", "--id", "1", "--result", value, "--replicate")
    assert [row[-1] for row in stored()] == [45, 48, 48]
    assert "mean of its 3 replicates: 47" in cli("status")


def test_notes_stay_text_and_an_export_is_a_warm_start(cli, tell):
    tell('T,rpm,yield,remark\n25,100,5,"=1+1"\n30,200,6,\n')
    cli("export", "-o", "all.xlsx")
    cell = openpyxl.load_workbook("all.xlsx").active["E2"]
    assert (cell.value, cell.data_type, "'=1+1" in cli("export")) == ("=1+1", "s", True)
    before = stored()
    os.unlink("run.eda")
    cli("init", *SPACE)
    cli("tell", "all.xlsx", "--result-column", "yield")
    assert stored() == before


@pytest.mark.parametrize("flags", [["-o", "a.xlsx"], ["-o", "a.csv", "--semicolons"]])
def test_short_numbers_come_back_as_asked(cli, flags):
    cli("init", *"--float a 0 1 --float b 0 1 --float c 0 9 --log-float d 1e-6 1".split(), "--rule", "a + b + c = 1")  # noqa: SIM905
    cli("ask", "-n", "8", *flags)
    points = load("run.eda").pending
    assert max(len(repr(value)) for point in points for value in point.values()) <= 10
    assert all(point["a"] + point["b"] + point["c"] == pytest.approx(1, abs=1e-12) for point in points)
    if flags[1] == "a.csv":
        Path("a.csv").write_text(Path("a.csv").read_text().replace(";\n", ";0,5\n"))
    else:
        book = openpyxl.load_workbook("a.xlsx")
        for row in range(2, 10):
            book.active.cell(row, 6, 0.5)
        book.save("a.xlsx")
    assert "0 pending\n0 settings differ" in cli("tell", flags[1])
    assert load("run.eda").history.x == points


def test_a_failed_ask_leaves_nothing_pending_and_a_dash_is_standard_output(cli, tell):
    cli("ask", "-o", "x" * 250 + ".csv", code=1)
    assert len(load("run.eda").pending) == 3
    assert cli("ask", "-o", "-").startswith("id,T,rpm,yield\n4,")


def test_a_read_only_run_is_refused(cli, tell):
    os.chmod("run.eda", 0o444)
    assert "read-only" in cli("tell", "--id", "1", "--result", "5", code=1)


def test_measured_constraints_and_several_results_are_columns(cli):
    cli("init", *SPACE, "--objective", "yield", "max", "--objective", "cost", "min", "--constraint", "6 <= pH <= 8")
    assert cli("ask").startswith("id,T,rpm,yield,cost,pH\n")
    cli("tell", "--id", "1", "--result", "yield=99", "--result", "cost=1", "--result", "pH=9")
    Path("s.csv").write_text(
        "T,rpm,cost,yield,pH\n25,1,2,50,7\n30,1,3,70,6\n35,1,4,60,7\n40,1,,80,7\n45,1,1,failed,7\n"
    )
    assert "row 5 lacks 'cost'" in cli("tell", "s.csv")
    assert [point["yield"] for point in json.loads(cli("status", "--json"))["front"]] == [70, 50]
    assert [(row["pH"], row["on_front"]) for row in json.loads(cli("export", "--json"))][:3] == [(9, 0), (7, 1), (6, 1)]
    assert "front: 2 points" in cli("status")
    cli("export", "-o", "all.csv")
    assert "5 already known" in cli("tell", "all.csv")


def test_constraints_that_were_told_from_python_are_columns_too(cli):
    optimizer = TAMEDA({"x": (0, 1)}, seed=0)
    optimizer.tell({"x": 0.5}, 1, constraints=[2])
    optimizer.save("run.eda")
    assert cli("ask").startswith("id,x,result,constraint_0\n")
    cli("tell", "--id", "2", "--result", "5", "--result", "constraint_0=-1")
    assert load("run.eda").best_value == 5


def test_changes_of_mind(cli):
    cli("init", *SPACE, "--choice", "oil", "olive", "rape", "--forbid", "oil=rape", "T=20")
    assert {point["T"] for point in json.loads(cli("ask", "-n", "4", "--fixed", "T=20", "--json"))} == {20}
    assert {point["oil"] for point in load("run.eda").pending} == {"olive"}
    for id_ in "12":
        cli("tell", "--id", id_, "--result", id_)
    assert "not pending" in cli("withdraw", "3", "1", code=1)
    assert cli("withdraw", "3") + cli("delete", "1") == "1 withdrawn; 1 pending\n1 deleted; 1 result\n"
    assert "1 now outside" in cli("change", "--float", "T", "30", "120", "--choice", "oil", "rape", "nut")
    cli("tell", "--id", "4", "--result", "4")
    points = json.loads(cli("ask", "-n", "5", "--json"))
    assert all(point["T"] >= 30 and point["T"] % 0.5 == 0 and point["oil"] != "olive" for point in points)
    assert [row[2] for row in stored()] == ["olive", "olive"]


def test_a_repeated_name_is_any_of_its_values_or_is_refused(cli):
    cli("init", "--int", "a", "1", "3", "--int", "b", "1", "2", "--forbid", "a=1", "a=2", "b=1")
    points = {(point["a"], point["b"]) for point in json.loads(cli("ask", "-n", "12", "--json"))}
    assert points == {(1, 2), (2, 2), (3, 1), (3, 2)}
    assert "two values" in cli("ask", "--fixed", "a=1", "--fixed", "a=3", code=1)


def test_no_gain_is_promised_beyond_a_constraint(cli):
    cli("init", "--float", "x", "0", "10", "--maximize", "--constraint", "heat <= 4")
    rows = "".join(f"{x},{x},{x}\n" for x in np.arange(0, 10.5, 0.5))
    Path("sheet.csv").write_text("x,result,heat\n" + rows)
    cli("tell", "sheet.csv")
    assert json.loads(cli("status", "--json"))["expected_gain"] < 0.1


def test_status_recommends_with_an_uncertainty(cli, tell):
    rng = np.random.default_rng(0)
    rows = zip(rng.integers(20, 81, 40), rng.uniform(0, 5000, 40), rng.normal(size=40), strict=True)
    tell("T,rpm,yield\n" + "".join(f"{t},{rpm},{80 - (t - 62) ** 2 / 30 + noise}\n" for t, rpm, noise in rows))
    status = json.loads(cli("status", "--json"))
    advice = status["recommendation"]
    assert abs(advice["expected"] - 80) < 3 * advice["deviation"] < 3
    assert (abs(advice["settings"]["T"] - 62) < 5, status["importances"]["T"] > 0.9) == (True, True)
    assert "to pay" in cli("status")


def test_rules_as_text():
    names = ["a", "a-b", "b", "T (°C)"]
    assert read_linear("2 a-b - 1e-1*T (°C) + 3 >= b", names) == Linear({"a-b": 2, "T (°C)": -0.1, "b": -1}, low=-3)
    assert read_linear("5 >= a - b + 1 >= 2", names) == Linear({"a": 1, "b": -1}, 1, 4)
    assert read_limit("2 >= side product") == ("side product", None, 2)
    for text in ("a + c <= 1", "a b <= 1", "a + b", "a <= b <= 1", "a < 1"):
        with pytest.raises(ValueError, match="the rule"):
            read_linear(text, names)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("[parameters]\nT (°C) = [0, 1]".encode(), 'quotation marks: "T \\(°C\\)"'),
        ("[parameters]\nT =\u00a0[0, 1]".encode(), "no-break space"),
        (b"[parameters]\nT = [0, 1]\n# \x96", "line 3 has the byte 0x96"),
    ],
)
def test_slips_in_a_space_file_are_explained(cli, content, advice):
    Path("space.toml").write_bytes(content)
    assert advice.replace("\\", "") in cli("init", "--space", "space.toml", code=1)


@pytest.mark.parametrize(
    ("change", "value"),
    [
        (["--float", "stirring", "0", "900", "--fill", "stirring=300"], 300),
        (["--choice", "stirring", "slow", "fast", "--fill", "stirring=fast"], "fast"),
        (["--float", "stirring", "0", "900", "--when", "stirring", "T=20"], None),
    ],
)
def test_a_sheet_that_is_out_can_be_told_after_a_parameter_is_added(cli, tell, change, value):
    header, first, second, third = cli("ask", "--pending").splitlines()
    own = ",55,100,4,Bo"
    tell(f"{header},who\n{first}1,Ann\n{own}\n")
    cli("change", *change)
    cli("ask", "-n", "2")
    said = tell(f"{header},who\n{first}1,Ann\n{own}\n{second}2,\n{third}3,\n")
    assert "2 new (0 failed), 0 corrected, 2 already known" in said
    assert "no column 'stirring'" in said
    assert [point.get("stirring") for point in load("run.eda").history.x] == [value] * 4


def test_a_column_that_is_lacking_for_another_reason_is_refused(cli, tell):
    assert "lacks the column 'rpm'" in tell("id,T,yield\n2,25,1\n", code=1)
    cli("change", "--float", "stirring", "0", "900", "--fill", "stirring=300")
    assert "lacks the column 'stirring'" in tell("id,T,rpm,stiring,yield\n2,25,100,400,1\n", code=1)
    assert "lacks the column 'stirring'" in tell("T,rpm,yield\n25,100,1\n", code=1)
    cli("ask", "-n", "2")
    assert "lacks the column 'stirring'" in tell("id,T,rpm,yield\n5,25,100,1\n", code=1)


def test_a_sheet_can_be_told_again_after_a_condition_hides_a_setting(cli, tell):
    sheet = cli("ask", "--pending").replace(",\n", ",1\n")
    tell(sheet)
    cli("change", "--when", "rpm", "T=20")
    assert "3 already known" in tell(sheet)

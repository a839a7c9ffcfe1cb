import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from eda_samplers import load
from eda_samplers.cli.main import main
from eda_samplers.sheets import limits as sheets

SPACE = """
maximize = true
seed = 0
[parameters]
"température" = [-20, 8000]
rate = {low = 1e-7, high = 1e-4, log = true}
"=minutes" = {type = "int", low = 5, high = 60}
solvent = {choices = ["Wäter", "+ethanol", "@oil", "-"]}
"""
RESULTS = ["1234.5", "failed", "", "-0.125", "#N/A", "7"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(command, *words, code=0):
        assert main([command, "run.eda", *words]) == code
        return capsys.readouterr()[bool(code)]

    Path("space.toml").write_text(SPACE, "utf-8")
    call("init", "--space", "space.toml")
    return call


@pytest.fixture
def rows(cli):
    header, *lines = csv.reader(io.StringIO(cli("ask", "-n", "6")))
    return [header, *([*line[:-1], result] for line, result in zip(lines, RESULTS, strict=True))]


def text_of(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def workbook_of(rows):
    def typed(cell):
        return float(cell) if cell[-1:].isdigit() else cell.removeprefix("'") or None

    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Notes"])
    sheet = workbook.create_sheet("Monday")
    for row in [["Third week"], [], *rows]:
        sheet.append([typed(cell) for cell in row])
    sheet["D3"].data_type = "s"
    workbook.save(file)
    return file.getvalue()


def each_cell(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def as_excel_saves(cell):
    if "." not in cell:
        return cell.removeprefix("'")
    return f"{float(cell):.2E}" if "e" in cell else f"{float(cell):.9g}"


def tell(cli, content, *words, code=0):
    Path("sheet").write_bytes(content if isinstance(content, bytes) else text_of(content).encode())
    return cli("tell", "sheet", *words, code=code)


FORMS = {
    **{
        name: lambda rows, name=name: text_of(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")
    },
    "semicolons": lambda rows: text_of(each_cell(rows, lambda cell: cell.replace(".", ",")), delimiter=";").encode(),
    "quoted decimal commas": lambda rows: each_cell(rows, lambda cell: cell.replace(".", ",")),
    "tabs and carriage returns": lambda rows: text_of(rows, delimiter="\t", lineterminator="\r").encode("utf-16"),
    "title and empty rows": lambda rows: [["Results, week 3"], [], *rows[:3], [""] * 6, *rows[3:], []],
    "extra and reordered": lambda rows: [[*row[::-1], "a note, with\na line break"] for row in [rows[0], *rows[:0:-1]]],
    "case and spaces": lambda rows: each_cell(rows, lambda cell: f" {cell.upper()}\u00a0"),
    "rounded by Excel": lambda rows: each_cell(rows, as_excel_saves),
    "thousands": lambda rows: each_cell(rows, lambda cell: cell.replace("1234.5", "1,234.5")),
    "ids and results only": lambda rows: [[row[0], row[-1]] for row in rows],
    "xlsx": workbook_of,
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(cli, rows, form):
    asked = Path("run.eda").read_bytes()
    summary = "5 new (2 failed), 0 corrected, 0 already known, 1 left empty; 1 pending\n"
    assert tell(cli, rows) == summary + "0 settings differ from those asked\n"
    assert tell(cli, FORMS[form](rows)).startswith("0 new (0 failed), 0 corrected, 5 already known")
    clean = cli("export"), cli("ask")
    Path("run.eda").write_bytes(asked)
    tell(cli, FORMS[form](rows))
    assert (cli("export"), cli("ask")) == clean


def test_a_code_page_is_told_by_the_runs_own_names(cli):
    Path("run.eda").unlink()
    cli("init", "--float", "давление", "-1e3", "1", "--choice", "газ", "азот", "аргон")
    tell(cli, "давление;газ;result\n0,5;аргон;1\n".encode("cp1251"))
    assert load("run.eda").best_x == {"давление": 0.5, "газ": "аргон"}


def test_text_that_looks_like_a_formula_stays_text(cli):
    header, *lines = csv.reader(io.StringIO(cli("ask", "-n", "40")))
    assert header[3] == "'=minutes"
    assert {line[4] for line in lines} == {"Wäter", "'+ethanol", "'@oil", "'-"}


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        (5, "1,234", "column 'result': '1,234' could be 1.234 or 1234"),
        (5, "12 mg", "column 'result': expected a number"),
        (5, "#REF!", "column 'result': expected a number"),
        (1, "9000", "column 'température': expected a number within the bounds"),
        (1, "", "column 'température': the cell is empty"),
        (3, "75", "column '=minutes': expected a whole number"),
        (4, "milk", "column 'solvent': expected one of"),
        (0, "99", "column 'id': this run has no id 99"),
        (0, "1", "column 'température': "),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_applied(cli, rows, column, cell, message):
    before, rows[6][column] = Path("run.eda").read_bytes(), cell
    assert f"row 7, {message}" in tell(cli, rows, code=1)
    assert Path("run.eda").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no header"),
        (b"id,result\n1,2,5\n", "row 2, column 3: there are more cells"),
        (b'id,result,note\n1,2,"oops\n2,3,\n', "never closed"),
        (b"id,result,Result\n", "twice"),
        (b"id,rate,result\n", "lacks the column 'température'"),
        (b"id;result\n1;1.234\n", "could be"),
        (b"PK\x03\x04junk", "not a readable"),
        (b"id,result\n" + b"1,2\n" * sheets.MAX_ROWS, "limit is 250000 rows"),
        (b"id,result" + b",x" * sheets.MAX_COLUMNS, "limit is 2500 columns"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_file_is_refused(cli, rows, content, message):
    assert message in tell(cli, content, code=1)


def test_limits_on_size(cli):
    with open("huge", "wb") as file:
        file.truncate(sheets.MAX_BYTES + 1)
    assert "limit of 100 MB" in cli("tell", "huge", code=1)
    with (
        zipfile.ZipFile("packed", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x", "w") as member,
    ):
        for _ in range(301):
            member.write(bytes(10**6))
    assert "unpacks to more" in cli("tell", "packed", code=1)


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_number_is_settled_by_a_flag(cli, rows, mark, value):
    rows[1][5] = "1,234"
    tell(cli, rows[:2], "--decimal", mark)
    assert load("run.eda").best_value == value


def test_the_setting_that_was_really_used_counts(cli, rows):
    rows[1][1] = f"{float(rows[1][1]):.0f}"
    tell(cli, rows)
    cli("tell", "--id", "3", "--result", "1e9", "--set", "solvent=-", "--set", "=minutes=60")
    history = load("run.eda").history
    assert history.x[0]["température"] == int(rows[1][1])
    assert list(history.x[-1].values()) == [float(rows[3][1]), float(rows[3][2]), 60, "-"]


def test_a_conflict_is_refused_and_can_be_corrected(cli, rows):
    tell(cli, rows)
    rows[1][5] = "1.2345"
    assert "row 2, column 'result': 1.2345 conflicts with 1234.5" in tell(cli, rows, code=1)
    assert "1 corrected" in tell(cli, rows, "--correct")
    status = json.loads(cli("status", "--json"))
    assert (status["best"]["id"], status["best"]["result"], status["evaluations"], status["failed"]) == (6, 7, 5, 2)
    assert [point["id"] for point in status["pending"]] == [3]
    assert "still improving" in cli("status")


def test_earlier_experiments_without_ids(cli):
    sheet = [
        ["température", "rate", "=minutes", "solvent", "result"],
        *([20, 1e-5, 5, "-", value] for value in (1, 1, 2)),
    ]
    assert tell(cli, sheet).startswith("3 new")
    assert tell(cli, sheet).startswith("0 new")
    sheet[3][4] = 3
    assert "--replicate" in tell(cli, sheet, code=1)
    assert "1 corrected" in tell(cli, sheet, "--correct")
    assert tell(cli, [sheet[0], [20, 1e-5, 5, "-", 4]], "--replicate").startswith("1 new")
    assert [row["result"] for row in json.loads(cli("export", "--json"))] == [1, 1, 3, 4]
    assert "4 already known" in tell(cli, cli("export").encode())


def test_nothing_is_overwritten_and_no_pending_point_is_forgotten(cli):
    cli("ask", "-n", "12000", "-o", "a.csv")
    for words in (["init", "--float", "x", "0", "1"], ["ask", "-o", "a.csv"], ["export", "-o", "a.csv"]):
        assert "exists" in cli(*words, code=1)
    assert "the run itself" in cli("export", "-o", "run.eda", "--force", code=1)
    cli("ask")
    assert cli("ask", "--pending").startswith(Path("a.csv").read_text("utf-8-sig"))


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[parameters]\nx = {low = 2, high = 1}", "'x'.*reversed"),
        ("[parameters]\nx = {low = 2, hihg = 3}", "'x'.*hihg"),
        ("[parameters]\nResult = [0, 1]", "result column"),
        ("maximise = true", "unknown setting 'maximise'"),
        ("[parameters\n", "not valid TOML"),
        ("[options]\nspeed = 1\n[parameters]\nx = [0, 1]", "unknown option 'speed'"),
    ],
)
def test_a_bad_space_is_refused(cli, toml, message):
    Path("bad.toml").write_text(toml)
    assert re.search(message, cli("init", "--space", "bad.toml", code=1))


def test_help_and_exit_codes(cli, capsys):
    for words, code in ((["tell", "--help"], 0), (["tell", "run.eda"], 2), ([], 2)):
        with pytest.raises(SystemExit) as caught:
            main(words)
        assert caught.value.code == code
    assert "examples:" in capsys.readouterr().out
    assert main(["status", "missing.eda"]) == main(["ask", "space.toml"]) == 1


def test_plots(cli, rows):
    tell(cli, rows)
    for kind in ("convergence", "coordinates", "model", "ranking", "effects"):
        cli("plot", "--kind", kind)
        assert Path(f"run-{kind}.png").read_bytes().startswith(b"\x89PNG")
    assert "for several objectives" in cli("plot", "--kind", "front", code=1)


@pytest.mark.slow
def test_twenty_processes_at_once_lose_nothing(cli):
    ids = [point["id"] for point in json.loads(cli("ask", "-n", "20", "--json"))]
    command = [sys.executable, "-m", "eda_samplers", "tell", "run.eda"]
    processes = [subprocess.Popen([*command, "--id", str(id_), "--result", str(-id_)]) for id_ in ids]
    assert [process.wait(200) for process in processes] == [0] * 20
    history = load("run.eda").history
    assert sorted(zip(history.ids, -history.values, strict=True)) == [(id_, id_) for id_ in ids]

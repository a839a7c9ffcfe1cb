"""One reader serves every command, however a sheet was saved, and says what it leaves out or guesses."""

import csv
import io
import json
import unicodedata
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest

from eda_samplers import load
from eda_samplers.cli.main import main
from eda_samplers.sheets.conventions import Conventions
from eda_samplers.sheets.files import Sheet, read_open_table
from eda_samplers.sheets.options import ReadingOptions
from eda_samplers.study.study import Study

TABLE = pd.DataFrame(
    {
        "heat": [40.5, 55.25, 70.0, 85.5, 99.75, 61.0, 47.5],
        "solvent": ["água", "ether", "água", "oil", "ether", "oil", "água"],
        "rate": [0.5, 0.25, 1.5, 2.25, 0.75, 1.25, 2.0],
        "result": [12.1, 31.0, 48.3, 44.9, 20.2, 35.5, 18.4],
    }
)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(command, *words, code=0):
        """Return standard output, and keep standard error as `said`."""
        assert main([*command.split(), *words]) == code, capsys.readouterr().err
        output, call.said = capsys.readouterr()
        return output

    return call


def workbook(table):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        pd.DataFrame({"Read me": ["Made in March"]}).to_excel(writer, sheet_name="About", index=False)
        table.to_excel(writer, sheet_name="Data", index=False, startrow=2, startcol=1)
    return file.getvalue()


def with_row(table, cells, first=False):
    row = pd.DataFrame([cells[: table.shape[1]]], columns=table.columns)
    return pd.concat([row, table] if first else [table, row]).to_csv(index=False)


def markdown(table):
    lines = [list(table), ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


FORMS = {
    "decimal commas": lambda table: table.to_csv(index=False, sep=";", decimal=","),
    "tabs and decimal commas": lambda table: table.to_csv(index=False, sep="\t", decimal=",").encode("utf-16"),
    "quoted decimal commas": lambda table: table.to_csv(index=False, decimal=","),
    "code page": lambda table: table.to_csv(index=False).encode("cp1252"),
    "accents apart": lambda table: unicodedata.normalize("NFD", table.to_csv(index=False)),
    "title with a comma": lambda table: "Screen, March\n\n" + table.to_csv(index=False, sep=";", decimal=","),
    "preamble": lambda table: "Operator:,Ann\nGoal,result\n,\n" + table.to_csv(index=False),
    "sep line": lambda table: "sep=;\r\n" + table.to_csv(index=False, sep=";"),
    "comments": lambda table: "# made by hand, twice\n" + table.to_csv(index=False) + "# the end, at last\n",
    "footnote": lambda table: table.to_csv(index=False) + "\nExported on Monday\n",
    "units": lambda table: with_row(table, ["°C", "-", "1/min", "%"], first=True),
    "types": lambda table: with_row(table, ["DATA"] * 4, first=True),
    "means": lambda table: with_row(table, ["Mean", "", 1.21, 30.06]),
    "pasted twice": lambda table: table[:3].to_csv(index=False) + table[3:].to_csv(index=False),
    "aligned": lambda table: table.to_string(index=False),
    "aligned with decimal commas": lambda table: table.to_string(index=False, decimal=","),
    "quoted as by R": lambda table: table.to_csv(index=False, sep=" ", quoting=csv.QUOTE_NONNUMERIC),
    "markdown": markdown,
    "workbook": workbook,
}


def read(content, results=("result",), **options):
    content = content.encode() if isinstance(content, str) else content
    return read_open_table(Sheet("sheet", content, ReadingOptions(**options)), results)


def save(content, name="sheet"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def points():
    history = load("r.eda").history
    return [[*point.values(), value] for point, value in zip(history.x, history.values.tolist(), strict=True)]


@pytest.mark.parametrize("form", FORMS)
def test_a_sheet_reads_the_same_for_every_command(cli, form):
    cli("init r.eda --from", save(FORMS[form](TABLE)))
    assert points() == TABLE.to_numpy().tolist()
    assert cli("tell r.eda sheet").startswith("0 new (0 failed), 0 corrected, 7 already known, 0 left empty")
    settings = TABLE.drop(columns="result")
    predicted = json.loads(cli("predict r.eda --json", save(FORMS[form](settings))))
    assert pd.DataFrame(predicted)[list(settings)].equals(settings)
    cli("init list.eda --candidates sheet")
    asked = pd.DataFrame(json.loads(cli("ask list.eda -n 7 --json"))).drop(columns="id")
    assert sorted(asked.to_numpy().tolist()) == sorted(settings.to_numpy().tolist())


@pytest.mark.parametrize(
    ("last_rows", "kept", "said"),
    [
        ("max,48,6", 4, "row 5 (max) is kept"),
        ("max,64,5", 3, "row 5 is a summary"),
        ("Total,,99", 3, "row 5 is a summary"),
        ("Mean,37.3,4\nSD,24.4,1", 3, "row 6 is a summary"),
        ("Total,112,12\nsum,8,1\nsum,9,2", 5, "row 5 is a summary"),
        ("max,64,5\nmax,20,1", 5, ""),
    ],
)
def test_a_total_is_told_from_a_label_by_its_numbers(last_rows, kept, said):
    table = read(f"pooling,width,result\navg,16,3\navg,64,4\navg,32,5\n{last_rows}\n")
    assert len(table.rows) == kept
    assert said in " ".join(table.notices)


def test_a_row_of_means_is_no_result_although_its_settings_are_valid(cli):
    cli("init r.eda --float x 0 9 --choice pooling avg max")
    cli("tell r.eda", save("pooling,x,result\navg,1,2\navg,3,4\nmax,3,4\n"))
    assert len(points()) == 3
    assert cli("tell r.eda", save("x,pooling,result\n5,max,1\nMax,,1\n")).startswith("1 new")
    assert cli("tell r.eda", save("who,x,pooling,result\nTotal,6,avg,1\nTotal,,,1\n")).startswith("1 new")
    cli("init s.eda --float x 0 9")
    assert cli("tell s.eda", save("vial,x,result\nA,1,2\nB,3,5\nAverage,2,3.5\n")).startswith("2 new")


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1251", ["температура", "растворитель", "вода", "этанол"]),
        ("cp1253", ["θερμοκρασία", "διαλύτης", "νερό", "αιθανόλη"]),
        ("cp932", ["温度", "溶媒", "水", "エタノール"]),
        ("cp936", ["温度", "溶剂", "水", "乙醇"]),
        ("cp949", ["온도", "용매", "물", "에탄올"]),
        ("cp1252", ["Größe (µm)", "Lösung", "Öl", "Äther"]),
    ],
)
def test_a_code_page_is_guessed_and_announced(page, words):
    table = read("{},{},result\n55,{},8\n95,{},5\n".format(*words).encode(page))
    assert [*table.header[:2], *table.column(1)] == words
    assert page in table.notices[0]
    assert "--encoding" in table.notices[0]


@pytest.mark.parametrize("text", ['x,result\n"1,250.5",1\n"2,250",2\n', "x;result\n1.250,5;1\n2.250;2\n"])
def test_a_mark_that_another_number_shows_to_be_for_thousands(text):
    table = read(text)
    assert list(map(table.numbers().read, table.column(0))) == [1250.5, 2250]


def test_what_was_decided_for_the_first_sheet_holds_for_later_ones(cli):
    first = "dose,result,note\n0.1%,30%,żółty\n0.5%,<4%,\n1%,50%,\n0.2%,60%,\n".encode("cp1250")
    cli("init r.eda --encoding cp1250 --censored half --from", save(first))
    assert "0.1% is read as 0.1" in cli.said
    cli("tell r.eda", save("dose,result,note\n0.4%,<2%,błękit\n".encode("cp1250")))
    assert points()[-1] == [0.4, 1]
    assert "--censored half" in cli.said
    assert "błękit" in cli("export r.eda")
    assert json.loads(cli("predict r.eda --json", save("dose\n0.3%\n")))[0]["dose"] == 0.3
    Path("r.eda").unlink()
    cli("init r.eda --percent fraction --from", save("dose,result\n10%,30%\n50%,40%\n20%,45%\n"))
    cli("tell r.eda", save("dose,result\n40%,70%\n"))
    assert points()[-1] == [0.4, 0.7]


def test_stored_conventions_are_obeyed(cli):
    cli("init r.eda --float oil 0 9 --float wax 0 9")
    with Study.editing("r.eda") as study:
        Conventions(
            headings={"Öl": "oil"}, blank_is_zero=["wax"], error_columns={"result": "SD"}, outcomes=["area"]
        ).store(study.record)
    cli("tell r.eda", save("Öl;wax;result;SD;area\n1;;2;0,5;7,5\n2;-;3;;\n3;4;5;;off scale\n"))
    assert points() == [[1, 0, 2], [2, 0, 3], [3, 4, 5]]
    assert [row["area"] for row in json.loads(cli("export r.eda --json"))] == [7.5, "", ""]
    cli("tell r.eda", save("oil,wax,result,area\n2,0,3,8.5\n"))
    told = load("r.eda").internals.record.told
    np.testing.assert_array_equal(told.outcomes.select(["area"]).values[:, 0], [7.5, 8.5, np.nan])
    assert told.errors[0, 0] == 0.5
    assert "off scale" in cli("export r.eda")


def test_letter_case_keeps_labels_and_headings_apart(cli):
    cli("init r.eda --float T 0 99 --float t 0 9 --choice gas Co CO N2")
    cli("tell r.eda", save("t (h),T,gas,result\n1,50,CO,2\n2,60, Co,3\n3,70,n2,4\n"))
    assert points() == [[50, 1, "CO", 2], [60, 2, "Co", 3], [70, 3, "N2", 4]]
    assert "'n2' is read as 'N2'" in cli.said
    cli("tell r.eda", save("t,T,gas,result\n1,50,co,2\n"), code=1)


def test_a_note_may_differ_from_a_parameter_only_in_case(cli):
    cli("init r.eda --ignore t --from", save("t,T,result\n1,50,2\n2,65,3\n7,80,4\n"))
    assert points() == [[50, 2], [65, 3], [80, 4]]


def test_a_setting_that_does_not_apply_is_not_dropped_in_silence(cli):
    cli("init r.eda --choice solvent water oil --float pH 0 14 --when pH solvent=water")
    cli("tell r.eda", save("solvent,pH,result\noil,NA,1\noil,5,2\n"))
    assert "row 3: pH does not apply there" in cli.said


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("has_header", [True, False])
def test_what_numpy_saves(cli, delimiter, has_header):
    numbers = np.random.default_rng(0).normal(size=(6, 3))
    header = "a fit of March\n" + delimiter.join(["a", "b", "result"]) if has_header else ""
    np.savetxt("sheet", numbers, delimiter=delimiter, header=header, footer="all done")
    cli("init r.eda --from sheet")
    assert ("has no header" in cli.said) != has_header
    assert list(load("r.eda").best_x) == (["a", "b"] if has_header else ["x1", "x2"])
    assert points() == numbers.tolist()
    assert "6 already known" in cli("tell r.eda sheet")


def test_tables_that_are_aligned_with_spaces():
    dakota = "%eval_id interface       x1       x2   obj_fn \n1        NO_ID         -1.2        1     24.2 \n"
    assert read(dakota, ["obj_fn"]).header == ["eval_id", "interface", "x1", "x2", "obj_fn"]
    assert read("%B flow result\n5 1.5 3\n").header == ["%B", "flow", "result"]
    table = read(TABLE.to_string())
    assert (table.header[1:], table.rows[1].cells[:3]) == (list(TABLE), ["1", "55.25", "ether"])
    table = read("peak area   solvent         result\n1.5         ethyl acetate   3\n2.5         water           4\n")
    assert (table.header[0], table.column(1)) == ("peak area", ["ethyl acetate", "water"])
    with pytest.raises(ValueError, match="row 3 has 2 cells for 3 headings"):
        read("a b result\n1 2 3\n4   6\n7 8 9\n")


def test_optunas_export_is_told_with_its_states(cli):
    def objective(trial):
        if trial.number == 5:
            raise ArithmeticError
        x = trial.suggest_float("x", 0, 1)
        trial.suggest_categorical("depth", [None, 3])
        if trial.number == 1:
            raise ArithmeticError
        trial.report(-99, step=0)
        if trial.number == 2:
            raise optuna.TrialPruned
        return x

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, n_trials=8, catch=ArithmeticError)
    study.trials_dataframe().to_csv("sheet")
    cli("init r.eda --float x 0 1 --choice depth None 3")
    assert cli("tell r.eda sheet").startswith("6 new (1 failed)")
    assert "pruned" in cli.said
    assert load("r.eda").best_value == study.best_value
    depths = [str(trial.params["depth"]) for trial in study.trials if trial.number not in (2, 5)]
    assert [point[1] for point in points()] == depths


def test_a_header_that_lacks_the_settings_is_not_blamed_for_its_result(cli):
    cli("init r.eda --float x 0 1")
    cli("tell r.eda", save("vial,result\nA,1\n"), code=1)
    assert "row 1 has a 'result' column, but not 'id' or the parameters ['x']" in cli.said

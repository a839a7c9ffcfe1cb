"""Candidates keep their identity through ask, tell, export and a change of the list."""

import csv
import io
import json
from pathlib import Path

import pytest

from eda_samplers import TAMEDA, load
from eda_samplers.cli.main import main

LIST = """id,name,size,charge
CAT-17,alpha,1.2,0.3
CAT-2,ortho,2.9,0.1
CAT-3,para,2.9,0.1
CAT-9,Co,2.5,0.4
CAT-1,CO,3.4,0.2
CAT-5,=omega,1.8,0.7
"""
ROWS = {row["name"]: row for row in csv.DictReader(io.StringIO(LIST))}
ALONE = "init r.eda --candidates list.csv --seed 0"
COMBINED = f"{ALONE} --float heat 20 80"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("list.csv").write_text(LIST)

    def call(command, sheet=None, code=0):
        """Return standard output, and keep standard error as `said`."""
        words = command.split()
        if sheet is not None:
            Path("sheet.csv").write_text(sheet)
            words.insert(len(words) if words[0] == "change" else 2, "sheet.csv")
        assert main(words) == code, capsys.readouterr().err
        output, call.said = capsys.readouterr()
        return output

    return call


def exported(cli, *headings):
    return [tuple(row[heading] for heading in headings) for row in json.loads(cli("export r.eda --json"))]


def assert_listed(points):
    for point in points:
        row = ROWS[point["name"]]
        assert point["candidate id"] == row["id"]
        assert (point["size"], point["charge"]) == (float(row["size"]), float(row["charge"]))


def test_every_row_is_proposed_once_also_where_two_have_equal_settings(cli):
    Path("list.csv").write_text(LIST + "CAT-17,alpha,1.2,0.3\n")
    cli(ALONE)
    assert "'variant' tells them apart" in cli.said
    assert "count once: 1 here" in cli.said
    points = json.loads(cli("ask r.eda -n 6 --json"))
    assert sorted(point["name"] for point in points) == sorted(ROWS)
    assert_listed(points)


@pytest.mark.parametrize("start", [ALONE, COMBINED])
def test_a_sheet_from_ask_comes_back_with_its_names(cli, start):
    cli(start)
    sheet = cli("ask r.eda -n 6").replace(",\n", ",1\n")
    assert "6 new" in cli("tell r.eda", sheet)
    points = json.loads(cli("export r.eda --json").replace('"id_"', '"candidate id"'))
    assert_listed(points)
    assert not [heading for heading in points[0] if "written" in heading or heading.endswith("_")]
    assert "6 already known" in cli("tell r.eda", cli("export r.eda"))


@pytest.mark.parametrize("start", [ALONE, COMBINED])
@pytest.mark.parametrize(
    "sheet",
    [
        "name,heat,result\npara,30,1\nCO,40,2\n'=omega,50,3\n",
        "Name,heat,result\nPara ,30,1\nCO,40,2\n=omega,50,3\n",
        "id,heat,result\nCAT-3,30,1\nCAT-1,40,2\nCAT-5,50,3\n",
        "candidate id;heat;result\nCAT-3;30;1\nCAT-1;40;2\nCAT-5;50;3\n",
        "id,name,size,charge,heat,result\n,para,,,30,1\n,CO,3.4,0.2,40,2\n,,1.8,0.7,50,3\n",
    ],
)
def test_a_result_can_be_told_by_name(cli, start, sheet):
    cli(start)
    cli("tell r.eda", sheet)
    assert exported(cli, "name", "size", "result") == [("para", 2.9, 1), ("CO", 3.4, 2), ("=omega", 1.8, 3)]


def test_a_name_finds_its_pending_point_and_its_prediction(cli):
    cli(ALONE)
    ids = {point["name"]: point["id"] for point in json.loads(cli("ask r.eda -n 6 --json"))}
    cli("tell r.eda --set name=para --result 5")
    assert "2 pending" in cli("tell r.eda", "name,result\nalpha,1\nCo,2\nCO,3\northo,\n")
    assert exported(cli, "id", "name") == [(ids[name], name) for name in ("para", "alpha", "Co", "CO")]
    cli("tell r.eda", "size,charge,result\n2.9,0.1,4\n")
    assert exported(cli, "name")[-1] == ("ortho",)
    (row,) = json.loads(cli("predict r.eda --json", "name\nalpha\n"))
    assert (row["name"], row["size"], "predicted result" in row) == ("alpha", 1.2, True)
    assert len(json.loads(cli("predict r.eda --json", "size,charge\n2.9,0.1\n2,0.5\n"))) == 2


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("name,result\nmeta,1\n", "no candidate has 'meta'"),
        ("size,charge,result\n2.9,0.1,1\n", "2 candidates fit, such as"),
        ("name,size,charge,result\nalpha,2.5,0.4,1\n", "but has the settings of"),
        ("name,candidate id,result\nalpha,CAT-2,1\n", "name different candidates"),
    ],
)
def test_a_doubtful_identity_is_refused(cli, sheet, message):
    cli(ALONE)
    cli("tell r.eda", sheet, code=1)
    assert message in cli.said


def test_ids_that_are_numbers_are_the_runs_unless_said_otherwise(cli):
    Path("list.csv").write_text("id,size,charge\n3,1.5,0.1\n1,2.5,0.7\n2,4.5,0.3\n")
    cli(ALONE)
    (point,) = json.loads(cli("ask r.eda --json"))
    cli("tell r.eda", "id,result\n1,5\n")
    assert "head their column 'candidate id'" in cli.said
    other = 2 if point["candidate id"] == 3 else 3
    cli("tell r.eda --ignore-ids", f"id,result\n{other},6\n")
    assert exported(cli, "id_") == [(point["candidate id"],), (other,)]
    cli("export r.eda -o all.csv")
    before = cli("export r.eda")
    assert json.loads(cli("tell r.eda all.csv --json"))["known"] == 2
    assert cli("export r.eda") == before


@pytest.mark.parametrize("start", [ALONE, COMBINED])
def test_a_new_list_leaves_earlier_points_their_names(cli, start):
    cli(start)
    first, second = json.loads(cli("ask r.eda -n 2 --json"))
    cli(f"tell r.eda --id {first['id']} --result 1")
    # The first row has the numbers of a candidate that has been tried, but is another compound.
    new = f"id,name,size,charge\nN-1,twin,{first['size']},{first['charge']}\nN-2,fresh,2.2,0.25\nN-3,last,2.1,0.5\n"
    cli("change r.eda --candidates", new)
    assert [point["name"] for point in json.loads(cli("ask r.eda --pending --json"))] == [second["name"]]
    cli("tell r.eda", f"name,heat,result\n{second['name']},50,2\n")
    assert exported(cli, "name", "size") == [(each["name"], each["size"]) for each in (first, second)]
    assert {point["name"] for point in json.loads(cli("ask r.eda -n 3 --json"))} == {"twin", "fresh", "last"}


def test_a_candidate_that_has_been_tried_stays_so_in_a_reordered_list(cli):
    cli(ALONE)
    cli("tell r.eda", "name,result\npara,1\n")
    header, *lines = LIST.splitlines()
    cli("change r.eda --candidates", "\n".join([header, *reversed(lines)]))
    assert {point["name"] for point in json.loads(cli("ask r.eda -n 5 --json"))} == ROWS.keys() - {"para"}
    assert exported(cli, "name") == [("para",)]


def test_a_list_beside_a_free_setting_is_one_choice(cli):
    cli(COMBINED)
    assert "the list has no column for heat" in cli.said
    points = json.loads(cli("ask r.eda -n 12 --json"))
    assert_listed(points)
    assert len({point["heat"] for point in points}) == 12
    assert list(load("r.eda").pending[0]) == ["name", "heat"]
    assert {point["size"] for point in json.loads(cli("ask r.eda -n 2 --fixed name=para --json"))} == {2.9}


def test_a_list_without_names_beside_a_free_setting(cli):
    Path("list.csv").write_text("size,charge\n1.5,0.1\n2.5,0.7\n4.5,0.3\n")
    cli(COMBINED)
    cli("tell r.eda", "size,charge,heat,result\n2.5,0.7,30,1\n")
    cli("change r.eda --candidates", "size,charge\n9.5,0.2\n2.5,0.7\n")
    assert load("r.eda").best_x == {"candidate": "2.5 / 0.7", "heat": 30}


def test_a_run_with_candidates_from_python_or_an_earlier_release(cli):
    points = [{"size": 1.0, "charge": 0.5}, {"size": 2.0, "charge": 0.25}, {"size": 2.0, "charge": 0.25}]
    optimizer = TAMEDA({"size": (0, 5), "charge": (0, 1)}, candidates=points, seed=0)
    optimizer.internals.record.candidate_notes = {"name": ["alpha", "ortho", "para"]}
    optimizer.save("r.eda")
    cli("tell r.eda", "name,size,charge,result\nalpha,,,1\npara,2,0.25,2\n")
    cli("change r.eda --candidates", "name,size,charge\nalpha,1,0.5\northo,2,0.25\npara,2,0.25\n")
    assert cli("ask r.eda").splitlines() == ["id,size,charge,name,variant,result", "3,2.0,0.25,ortho,2,"]
    optimizer = load("r.eda")
    space = optimizer.internals.record.space.description
    optimizer.change_space(space, candidates=[{"size": 3.0, "charge": 0.1, "variant": 1}])
    optimizer.save("r.eda")
    assert exported(cli, "name", "size") == [("alpha", 1), ("para", 2)]


def test_a_free_setting_is_added_by_way_of_the_export(cli):
    cli(ALONE)
    cli("tell r.eda", "name,result\npara,1\nCo,2\n")
    cli("change r.eda --float heat 20 80 --fill heat=25", code=1)
    assert "add its column to the export" in cli.said
    header, *lines = cli("export r.eda").splitlines()
    Path("all.csv").write_text("\n".join([f"{header},heat", *(f"{line},25" for line in lines)]))
    Path("r.eda").unlink()
    cli(f"{COMBINED} --from all.csv")
    assert load("r.eda").history.x == [{"name": "para", "heat": 25}, {"name": "Co", "heat": 25}]


def descriptors():
    (parameter, _) = load("r.eda").internals.record.space.parameters
    return dict(zip(parameter.choices, parameter.descriptors.tolist(), strict=True))


def test_the_lists_columns_become_the_descriptors_of_the_choice(cli):
    rows = [f"L{n};{size};{'ab'[n % 2]}" for n, size in enumerate(["1,5", "2,25", "3,125", "0,5", "4", "2,75"])]
    Path("list.csv").write_text("\n".join(["name;size;family", *rows]))
    cli(COMBINED)
    assert (descriptors()["L1"], descriptors()["L2"]) == ([2.25, 0, 1], [3.125, 1, 0])
    cli("change r.eda --candidates", "family,name,size\nb,M1,2\nc,M2,\nb,M3,5\nc,M4,3\n")
    assert "lacks size" in cli.said
    assert descriptors() == {"M1": [2, 1, 0], "M2": [3, 0, 1], "M3": [5, 1, 0], "M4": [3, 0, 1]}
    cli("change r.eda --candidates", "name,family\nN1,a\n", code=1)
    assert "lacks the column 'size'" in cli.said


def test_a_tried_candidate_whose_settings_change_is_named(cli):
    Path("first.csv").write_text("name,size,charge\nalpha,1.5,0.2\nbeta,2.5,0.4\ngamma,3.5,0.1\n")
    Path("second.csv").write_text("name,size,charge\nalpha,1.5,0.2\nbeta,2.7,0.4\ngamma,3.4,0.1\n")
    Path("told.csv").write_text("name,result\nalpha,1\nbeta,2\n")
    cli("init r.eda --candidates first.csv --float size 1 4 --float charge 0 1")
    cli("tell r.eda told.csv")
    cli("change r.eda --candidates second.csv")
    assert "the settings of beta have changed" in cli.said


@pytest.mark.parametrize(("cell", "is_noticed"), [("0.785", True), ("78.5", False), ("0.7%", False)])
def test_a_fraction_in_a_column_of_percentages_is_noticed(cli, cell, is_noticed):
    Path("first.csv").write_text("heat,result\n20,41%\n35,60.2%\n50,90%\n")
    Path("later.csv").write_text(f"heat,result\n30,{cell}\n")
    cli("init r.eda --from first.csv")
    cli("tell r.eda later.csv")
    assert ("is in percent" in cli.said) == is_noticed


@pytest.mark.parametrize(
    ("rows", "listed"),
    [
        ("A,170,3.4\nB,150,2.5\n", {"A (2)", "B"}),
        ("A,170,3.4\nA,160,3.0\nA,145,2.1\nB,151,2.5\n", {"A", "A (2)", "A (3)", "B"}),
    ],
)
def test_a_result_stays_with_its_row_when_a_name_is_repeated(cli, rows, listed):
    others = "C,155,2.2\nD,165,2.9\n"
    Path("first.csv").write_text(f"name,angle,donor\nA,145,2.1\nA,170,3.4\nB,150,2.5\n{others}")
    Path("second.csv").write_text(f"name,angle,donor\n{rows}{others}")
    cli("init r.eda --candidates first.csv --float heat 20 80")
    cli("tell r.eda", "name,angle,heat,result\nA,145,30,10\nA (2),170,40,90\n")
    cli("change r.eda --candidates second.csv")
    assert exported(cli, "name", "angle", "result") == [("A", 145, 10), ("A (2)", 170, 90)]
    assert set(load("r.eda").internals.record.space.description["name"].choices) == listed | {"C", "D"}


def test_columns_that_a_declaration_leaves_out_of_a_list_are_named(cli):
    Path("first.csv").write_text("name,angle,donor\nA,145,2.1\nC,170,3.4\nB,150,2.5\n")
    cli("init r.eda --candidates first.csv --float angle 100 200")
    assert "are only notes, as they are no parameters: donor" in cli.said


def test_a_compound_that_was_never_tried_is_predicted_from_its_neighbours(cli):
    sizes = {f"L{n}": (7 * n % 40) / 4 + 0.1 for n in range(40)}
    Path("list.csv").write_text("name,size\n" + "".join(f"{name},{size}\n" for name, size in sizes.items()))
    cli(COMBINED)
    tried = [f"L{n},{20 + 17 * n % 60},{3 * sizes[f'L{n}']}\n" for n in range(20)]
    cli("tell r.eda", "name,heat,result\n" + "".join(tried))
    for row in json.loads(cli("predict r.eda --json", "name,heat\nL25,50\nL28,50\nL33,50\n")):
        assert row["predicted result"] == pytest.approx(3 * sizes[row["name"]], abs=1.5)

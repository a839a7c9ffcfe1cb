"""How the flags and the space file of `init` and `change` describe a run."""

from pathlib import Path

import pytest

from eda_samplers import Categorical, Float, Int, load
from eda_samplers.cli.main import main
from eda_samplers.study.setup.space_file import read_space_file

SPACE_FILE = """
seed = 3
budget = 40
result = "yield"
maximize = true
rules = ["heat + minutes <= 120", { forbidden = { solvent = "oil", minutes = 5 } }, { at_most = 1, of = ["salt"] }]

[parameters]
heat = [20, 80]
minutes = { type = "int", low = 5, high = 60, step = 5 }
salt = { levels = [0, 0.1, 2] }
solvent = { choices = ["water", "oil"] }
"pH value" = { low = 4, high = 9, when = { solvent = "water" } }

[constraints]
cost = { high = 4 }
"""


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(words, *more, code=0):
        status = main([*words.split(), *more])
        printed = capsys.readouterr()
        assert status == code, printed.err
        return printed.out + printed.err

    return call


def parameters():
    return load("run.eda").internals.record.space.description


def test_flags_overrule_the_space_file_and_are_written_with_it(command):
    Path("space.toml").write_text(SPACE_FILE)
    flags = "--seed 0 --minimize --int heat 30 50 --constraint cost>=1"
    command(f"init run.eda --space space.toml {flags} --write-space written.toml")
    written = read_space_file("written.toml")
    assert (written.seed, written.budget, written.objectives) == (0, 40, {"yield": "min"})
    assert written.limits == (("cost", 1, 4),)
    assert written.parameters == read_space_file("space.toml").parameters | {"heat": Int(30, 50)}
    command("init again.eda --space written.toml")
    assert command("ask run.eda -n 3") == command("ask again.eda -n 3")


@pytest.mark.parametrize("with_candidates", [False, True])
def test_a_choice_that_a_condition_names_can_be_dropped(command, with_candidates):
    command("init run.eda --choice solvent water ethanol toluene --float pH 4 9 --when pH solvent=water")
    command("tell run.eda --set solvent=water --set pH=5 --result 1")
    Path("list.csv").write_text("solvent,pH\nethanol,\ntoluene,\n")
    more = ["--candidates", "list.csv"] if with_candidates else []
    assert "1 now outside" in command("change run.eda --choice solvent ethanol toluene", *more)
    assert "water" not in command("ask run.eda -n 2")
    command("change run.eda --float pH 3 9")
    command("change run.eda --choice solvent water ethanol")
    assert parameters() == {
        "solvent": Categorical(["water", "ethanol"]),
        "pH": Float(3, 9, when={"solvent": "water"}),
    }
    assert load("run.eda").history.x == [{"solvent": "water", "pH": 5}]


LIGANDS = """CAS no;name;angle;charge;family
603;PPh3;145,5;0,25;aryl
262;PCy3;170;;alkyl
564;XPhos;256;0,75;aryl
137;PtBu3;182;0,5;alkyl
"""
ROWS = {"PPh3": [145.5, 0.25, 1, 0], "PCy3": [170, 0.5, 0, 1], "XPhos": [256, 0.75, 1, 0], "PtBu3": [182, 0.5, 0, 1]}


@pytest.mark.parametrize("flags", ["--float heat 20 80", "--from old.csv", "--space space.toml"])
def test_a_sheet_of_descriptors_gives_the_choices(command, flags):
    Path("ligands.csv").write_text(LIGANDS)
    Path("old.csv").write_text("Ligand,heat,result\npph3,20,1\nXPhos,80,2\n")
    Path("space.toml").write_text("[parameters]\nheat = [20, 80]")
    printed = command(f"init run.eda {flags} --descriptors ligand ligands.csv --write-space written.toml")
    assert parameters()["ligand"] == Categorical(ROWS, descriptors=ROWS)
    assert "described by angle, charge and family" in printed
    assert "lacks charge, the median" in printed
    assert "CAS no" in command("ask run.eda")
    first = parameters()
    Path("run.eda").unlink()
    command("init run.eda --space written.toml")
    assert parameters() == first


def test_descriptors_last_through_changes(command):
    Path("ligands.csv").write_text(LIGANDS)
    command("init run.eda --choice ligand XPhos PPh3 PtBu3")
    assert "not used: 1 here" in command("change run.eda --descriptors ligand ligands.csv")
    known = {name: ROWS[name][:2] for name in ("XPhos", "PPh3", "PtBu3")}
    assert parameters()["ligand"] == Categorical(known, descriptors=known)
    command("change run.eda --choice ligand PPh3 XPhos")
    assert "--descriptors ligand FILE" in command("change run.eda --choice ligand PtBu3 dppf")
    assert parameters()["ligand"].descriptors.tolist() == [[182, 0.5], [182, 0.5]]
    assert "no row for dppf" in command("change run.eda --descriptors ligand ligands.csv", code=1)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("ligand,angle\na,1\na,2\n", "", "must name each choice once"),
        ("ligand,smiles\na,C\nb,CC\n", "", "no column has numbers"),
        ("ligand,angle\na,1\nb,2\n", "--float ligand 0 1", "'ligand' is not a choice"),
    ],
)
def test_a_bad_sheet_of_descriptors(command, content, flags, message):
    Path("ligands.csv").write_text(content)
    assert message in command(f"init run.eda {flags} --descriptors ligand ligands.csv", code=1)

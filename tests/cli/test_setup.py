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

"""Sheets that `init --from` could misread without a word: each gets the right role, a doubt or a refusal."""

import contextlib
import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eda_samplers import Linear, load
from eda_samplers.cli.main import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, code=0):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()) as errors:
        assert main(words) == code, errors.getvalue()
    return errors.getvalue() if code else printed.getvalue()


def init(table, flags="", source="--from", code=0):
    pd.DataFrame(table).to_csv("old.csv", index=False)
    Path("run.eda").unlink(missing_ok=True)
    return run("init", "run.eda", source, "old.csv", "--seed", "0", *shlex.split(flags), code=code)


def flags_in(printed, flag="--"):
    doubts = [line[line.index(": --") + 2 :] for line in printed.splitlines() if line.lstrip().startswith("?")]
    return [doubt for doubt in doubts if flag in doubt]


def space():
    return load("run.eda").internals.record.space


def proposals():
    return pd.read_csv(io.StringIO(run("ask", "run.eda", "-n", "6")))


def scatter(seed, low=10, high=90, count=18, digits=1):
    return np.random.default_rng(seed).uniform(low, high, count).round(digits)


def sheet(**columns):
    design = {"solvent": ["THF", "DMF", "MeCN"] * 6, "T": np.repeat([20, 40, 60, 80, 100, 120], 3)}
    return design | columns | {"result": scatter(0)}


def with_result(result, **columns):
    return sheet(**columns) | {"result": result}


TYPO = {
    "a": [10, 30, 50, 20, 40, 60, 10, 30],
    "b": [20, 30, 10, 60, 40, 20, 70, 40],
    "c": [70, 40, 40, 20, 20, 20, 20, 3],
}


@pytest.mark.parametrize("flags", ["", "--mixture a b c"])
def test_a_typo_in_a_small_sheet_neither_hides_the_mixture_nor_sets_a_bound(flags):
    assert "where the sum is 73" in init(TYPO | {"result": scatter(0, count=8)}, flags)
    assert list(space().rules) == [Linear(dict.fromkeys("abc", 1), 100, 100)]
    assert space().description["c"].low == 20


def test_the_rule_is_shown_when_the_balance_is_ignored():
    assert "a + b <= 100" in init(TYPO | {"result": scatter(0, count=8)}, "--ignore c")


@pytest.mark.parametrize("names", [["EtOH %", "MeOH %", "DMSO %"], ["a", "b", "c"]])
def test_shares_without_their_balance_are_offered_a_rule(names):
    rows = [(80, 0, 0), (0, 80, 0), (0, 0, 80), (40, 40, 0), (20, 20, 20), (0, 30, 50), (10, 10, 0), (50, 0, 20)]
    rows += [(30, 10, 10), (10, 60, 10), (60, 10, 0), (0, 10, 60), (10, 0, 20), (70, 0, 10), (0, 70, 0), (10, 0, 70)]
    table = pd.DataFrame(rows, columns=names).assign(result=scatter(0, count=16))
    init(table, flags_in(init(table), "<= 80")[0])
    assert (proposals()[names].sum(axis=1) <= 80).all()


def test_a_rough_mixture_is_offered_a_round_total():
    a = scatter(1, 10, 45)
    b = scatter(2, 10, 45)
    table = {"a": a, "b": b, "c": (scatter(3, 98.6, 103.9) - a - b).round(1), "result": scatter(0)}
    assert flags_in(init(table), "--rule") == ["--rule 'a + b + c = 100'"]


def test_a_clean_design_has_no_doubt():
    table = sheet(**{"salt %": [1, 2, 2, 1, 3, 4, 4, 3, 1, 2, 4, 3, 3, 1, 2, 4, 1, 3]})
    assert flags_in(init(table)) == []


@pytest.mark.parametrize("groups", [3, 6])
def test_a_label_written_once_for_each_group_is_refused(groups):
    labels = [cell for label in "UVWXYZ"[:groups] for cell in (label, "", "")]
    table = {"solvent": labels, "T": [25, 50, 75] * groups, "result": scatter(0, count=3 * groups)}
    assert "as above" in init(table, code=1)
    init(table, "--ignore solvent")
    assert list(space().names) == ["T"]


def test_a_conditional_setting_in_a_regular_design_is_not_refused():
    init(sheet(water=[cell for amount in range(1, 7) for cell in (amount % 4 + 1, "", "")]))
    assert space().description["water"].when


def test_replicates_whose_mean_is_the_result_are_outcomes():
    replicates = pd.DataFrame({f"R{index}": scatter(index) for index in (1, 2, 3)})
    replicates.loc[4, "R3"] = np.nan
    init(with_result(replicates.mean(axis=1).round(1), **replicates))
    assert list(space().names) == ["solvent", "T"]


def test_readings_that_give_the_result_are_outcomes():
    standard = scatter(1, 30000, 36000, digits=0)
    product = scatter(2, 5000, 40000, digits=0)
    init(with_result((70 * product / standard).round(1), IS=standard, Prod=product))
    assert list(space().names) == ["solvent", "T"]


def test_a_simulated_result_leaves_its_settings_alone():
    init({"a": scatter(1), "b": scatter(2), "result": scatter(1) * scatter(2)})
    assert list(space().names) == ["a", "b"]


def test_scattered_numbers_beside_a_weighed_mixture_get_a_doubt():
    oil = scatter(1, 10, 25, digits=2)
    soap = scatter(2, 2, 8, digits=2)
    table = {"oil": oil, "soap": soap, "water": (50 - oil - soap).round(2), "rpm": [500, 1000, 1500] * 6}
    assert "--role pH outcome" in flags_in(init(table | {"pH": scatter(3, 5, 7, digits=2), "result": scatter(0)}))


@pytest.mark.parametrize("heading", ["surface area", "cost"])
def test_an_ambiguous_heading_before_the_result_only_raises_a_doubt(heading):
    printed = init(sheet(**{heading: scatter(1), "gap": scatter(2)}))
    assert list(space().names) == ["solvent", "T", heading, "gap"]
    assert flags_in(printed, heading)


@pytest.mark.parametrize(
    ("heading", "values", "flag"),
    [
        ("Who", ["Ann", "Bob"], "--role Who setting"),
        ("Wer", ["AB", "JK", "MM"], "--ignore Wer"),
        ("Passage", [7, 8, 9, 12], "--ignore Passage"),
        ("seed", [1, 7, 42], "--ignore seed"),
        ("ratio", ["1/2/10", "1/1/10", "2/1/20"], "--role ratio setting"),
        ("width", [16, 32, 64, 128], "--levels width 16 32 64 128"),
    ],
)
def test_a_guess_offers_its_flag(heading, values, flag):
    assert flag in flags_in(init(sheet(**{heading: np.random.default_rng(5).choice(values, 18)})))


def test_a_sweep_is_not_taken_for_a_row_counter_without_a_word():
    others = {"gas": np.random.default_rng(0).choice(["air", "argon"], 12), "result": scatter(0, count=12)}
    assert "--role x identity" in flags_in(init({"x": range(20, 32)} | others))
    assert "x" in space().names
    assert "--role layers setting" in flags_in(init({"layers": range(1, 13)} | others))


@pytest.mark.parametrize("heading", ["SKU", "Artikel"])
def test_catalogue_numbers_are_no_settings(heading):
    table = {heading: [471283, 387649, 139009, 270970], "pKa": [10.7, 11, 13.5, 5.2], "Price": [20, 31, 12, 19]}
    assert "--ignore Price" in flags_in(init(table, source="--candidates"))
    assert heading not in space().names


@pytest.mark.parametrize("offsets", [np.repeat([0, 10, 20], 6), np.repeat([0, 7, 20], 6), scatter(1, 0, 20)])
def test_ranges_that_depend_on_a_choice_can_be_kept(offsets):
    table = {"material": ["PLA", "PETG"] * 9, "nozzle": np.tile([195, 235], 9) + offsets}
    table |= {"layer": np.repeat([1, 2, 3] * 3, 2), "result": scatter(0)}
    init(table, flags_in(init(table, "--role nozzle setting"), "--forbid")[0])
    asked = proposals()
    assert ((asked["nozzle"] <= 215) == (asked["material"] == "PLA")).all()


def test_a_range_does_not_remove_an_inferred_condition():
    init(sheet(load=[cell for amount in (1, 2, 5, 2, 1, 5) for cell in (0, amount, 6 - amount)]), "--float load 0 10")
    assert space().description["load"].high == 10
    assert space().description["load"].when


def test_a_role_that_contradicts_a_range_is_refused():
    assert "is declared as a parameter" in init(sheet(), "--role T derived --float T 1 300", code=1)


@pytest.mark.parametrize("heading", ["stderr", "result stderr"])
def test_an_ignored_column_is_not_the_error_of_the_result(heading):
    table = sheet() | {heading: -scatter(1)}
    assert "cannot be" in init(table, code=1)
    assert "18 new" in init(table, f"--ignore '{heading}'")


def test_doubts_about_a_list_are_shown_beside_free_settings():
    table = {"name": list("wxyz"), "pKa": [10.7, 11, 13.5, 5.2], "Price": [20, 31, 12, 19]}
    assert "--ignore Price" in flags_in(init(table, "--float T 20 80", source="--candidates"))

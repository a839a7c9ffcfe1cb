"""What `init --from` makes of each kind of column, and the flags that overrule it."""

import csv
import io
import itertools
import shlex
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eda_samplers import Categorical, Float, Int, Linear, Ordinal, load
from eda_samplers.cli.main import main


class Started:
    """The run that `init` makes of a table, and what it printed."""

    def __init__(self, printed):
        self.printed = printed
        self.roles = {}
        self.doubts = {}
        for line in printed.splitlines()[2:]:
            if line.lstrip().startswith("?"):
                self.doubts[list(self.roles)[-1]].append(line[line.index(": --") + 2 :])
            elif line.startswith("  "):
                role, heading = line.partition(": ")[0].split(maxsplit=1)
                self.roles[heading] = role
                self.doubts[heading] = []
        self.record = load("run.eda").internals.record
        self.parameters = self.record.space.description
        self.rules = self.record.space.rules


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*words, code=0):
        status = main(words)
        printed = capsys.readouterr()
        assert status == code, printed.err
        return printed.err if code else printed.out

    return call


@pytest.fixture
def start(command):
    def call(table, flags="", code=0):
        if isinstance(table, str):
            Path("old.csv").write_text(table, "utf-8")
        else:
            pd.DataFrame(table).to_csv("old.csv", index=False)
        Path("run.eda").unlink(missing_ok=True)
        printed = command("init", "run.eda", "--from", "old.csv", "--seed", "0", *shlex.split(flags), code=code)
        return printed if code else Started(printed)

    return call


@pytest.fixture
def proposals(command):
    return lambda: pd.read_csv(io.StringIO(command("ask", "run.eda", "-n", "4")))


def design(**levels):
    """Return a full factorial design in random order, with a noisy result."""
    table = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels)).sample(frac=1, random_state=0)
    table["result"] = np.random.default_rng(1).normal(50, 10, len(table)).round(1)
    return table.reset_index(drop=True)


def before_result(table, **columns):
    return table.drop(columns="result").assign(**columns, result=table["result"])


def blends(parts, count=24, seed=0):
    rng = np.random.default_rng(seed)
    shares = rng.multinomial(100, rng.dirichlet([4] * len(parts), count))
    return pd.DataFrame(shares, columns=list(parts)).assign(result=rng.normal(50, 10, count).round(1))


def sum_of(parts, total):
    return Linear(dict.fromkeys(parts, 1), total, total)


HEAT = [40, 60, 80, 100]
MINUTES = [10, 20, 30, 40, 50]


def busy_sheet():
    """Return a sheet with a column of every role, under headings that need care in a shell."""
    table = design(ligand=["PPh3", "dppf", "it's new"], heat=HEAT, mg=[50, 100, 150]).rename(columns={"heat": "-dT"})
    rng = np.random.default_rng(0)
    oil = rng.integers(10, 60, len(table))
    table = before_result(
        table,
        **{
            "cone $(angle)": table["ligand"].map({"PPh3": 145, "dppf": 99, "it's new": 170}),
            "mmol": table["mg"] / 125,
            "oil": oil,
            "wax": 80 - oil,
            "pH": np.where(table["ligand"] == "dppf", rng.integers(4, 9, len(table)), np.nan),
            "vial": [f"v{number}" for number in range(len(table))],
        },
    )
    area = (table["result"] * 5123 * rng.normal(1, 0.01, len(table))).round()
    return table.assign(SD=rng.uniform(1, 3, len(table)).round(2), **{"HPLC\npeak": area}, notes="")


def test_every_role_is_found(start):
    run = start(busy_sheet())
    assert run.roles == {
        **dict.fromkeys(["ligand", "-dT", "mg"], "setting"),
        **dict.fromkeys(["cone $(angle)", "mmol"], "derived"),
        **dict.fromkeys(["oil", "wax"], "part"),
        **dict.fromkeys(["result", "HPLC peak"], "outcome"),
        **{"pH": "conditional", "vial": "identity", "SD": "error", "notes": "note"},
    }
    assert list(run.parameters) == ["ligand", "-dT", "mg", "oil", "wax", "pH"]
    assert run.record.told.errors[:, 0].tolist() == busy_sheet()["SD"].tolist()


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_each_printed_flag_works_in_a_shell_and_changes_only_what_it_names(start):
    table = busy_sheet()
    first = start(table)
    doubts = [flags for each in first.doubts.values() for flags in each]
    assert len(doubts) > 6
    for flags in doubts:
        pasted = subprocess.run(["bash", "-c", f"printf '%s\\0' {flags}"], capture_output=True, text=True, check=True)
        words = pasted.stdout.split("\0")[:-1]
        named = {word.strip() for word in words}
        if "wax" in named:
            named.add("oil")  # a mixture of two ends for both
        if "cone $(angle)" in named:
            named.add("ligand")  # which loses its descriptor
        second = start(table, shlex.join(words))
        changed = {name for name, role in first.roles.items() if second.roles[name] != role}
        changed |= {name for name, each in first.parameters.items() if second.parameters.get(name) != each}
        assert changed, flags
        assert changed <= named, flags


@pytest.mark.parametrize(
    ("flags", "role"),
    [
        *((f"--role b {role}", role) for role in ("outcome", "error", "derived", "identity", "note")),
        ("--ignore B", "note"),
        ("--stderr-column b", "error"),
        ("--when b kind=u", "conditional"),
        ("--role b setting", "setting"),
    ],
)
def test_every_role_can_be_asked_for(start, flags, role):
    run = start(design(a=HEAT, b=MINUTES, kind=["u", "v"]), flags)
    assert run.roles == {"a": "setting", "b": role, "kind": "setting", "result": "outcome"}


@pytest.mark.parametrize("flags", ["--mixture a b", "--role a part --role b part"])
def test_a_mixture_can_be_asked_for(start, flags):
    assert start("a,b,result\n10,90,1\n30,70,2\n50,50,4\n", flags).rules == (sum_of("ab", 100),)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--role c note", "--role: there is no column 'c'"),
        ("--role a knob", "expected one of setting, part"),
        ("--role a setting --ignore a", "two roles"),
        ("--role result setting", "is a result"),
        ("--role a conditional", "--when"),
        ("--mixture a b", "no common total"),
        ("--ignore a b", "no column looks like a parameter"),
    ],
)
def test_a_flag_that_does_not_fit_is_refused(start, flags, message):
    assert message in start(design(a=HEAT, b=MINUTES), flags, code=1)
    assert not Path("run.eda").exists()


def test_a_flag_about_columns_needs_a_sheet(command):
    assert "--from" in command("init", "run.eda", "--float", "a", "0", "1", "--role", "a", "note", code=1)


def test_a_dry_run_shows_the_same_and_creates_nothing(start, command):
    run = start(busy_sheet())
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for name in ("run.eda", "other.eda"):
        assert command("init", name, "--from", "old.csv", "--write-space", "s.toml", "--dry-run") == run.printed
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_written_space_gives_the_same_run_with_its_sheet(start):
    first = start(busy_sheet(), "--write-space space.toml")
    second = start(busy_sheet(), "--space space.toml")
    assert (second.parameters, second.rules, second.roles) == (first.parameters, first.rules, first.roles)


# Mixtures


@pytest.mark.parametrize("order", ["abcde", "adbec"])
@pytest.mark.parametrize("scatter", [0, 0.1])
def test_two_mixtures(start, proposals, order, scatter):
    table = blends("abc").join(blends("de", seed=1)[["d", "e"]])[[*order, "result"]].astype(float)
    table[list(order)] += np.random.default_rng(2).uniform(-scatter, scatter, (len(table), 5)).round(2)
    assert start(table).rules == (sum_of("abc", 100), sum_of("de", 100))
    asked = proposals()
    assert np.allclose(asked.a + asked.b + asked.c, 100, atol=0.02)


def test_a_small_part_is_in_a_mixture_and_a_small_neighbour_is_not(start):
    table = blends("abc")
    small = np.resize([0.1, 0.3, 0.5, 0.2], len(table))
    assert start(before_result(table, d=small)).rules == (sum_of("abc", 100),)
    assert start(before_result(table, c=table.c - small, d=small)).rules == (sum_of("abcd", 100),)


def test_one_slip_does_not_hide_a_mixture(start):
    table = blends("abc")
    table.loc[3, "a"] += 10
    run = start(table)
    assert run.rules == (sum_of("abc", 100),)
    assert "all but 1 row" in run.printed


def test_a_total_that_varies_by_more_than_weighing(start):
    table = blends("abc", count=40)
    rough = table.assign(c=table.c + np.resize([-3, -1, 0, 2, 3], 40))
    run = start(rough)
    assert run.rules == (Linear(dict.fromkeys("abc", 1), 97, 103),)
    assert start(rough, run.doubts["c"][-1]).rules == (sum_of("abc", 100),)
    faint = table.assign(c=table.c + np.resize([-8, -3, 0, 4, 9], 40))
    run = start(faint)
    assert run.rules == ()
    assert start(faint, run.doubts["c"][-1]).rules == (Linear(dict.fromkeys("abc", 1), 92, 109),)


def test_settings_that_hardly_vary_are_no_mixture(start):
    assert start(design(a=[99.5, 100, 100.5], b=[199, 200, 201], c=[50, 50.2])).rules == ()


def test_blanks_in_a_mixture_are_zeros_now_and_later(start, command):
    table = blends("abc").astype({"a": object, "b": object})
    table.loc[:5, "c"] += table.loc[:5, "a"].astype(int)
    table.loc[:5, "a"] = ""
    run = start(table)
    assert (run.rules, run.parameters["a"].low, run.record.evaluations) == ((sum_of("abc", 100),), 0, 24)
    Path("new.csv").write_text("a,b,c,result\n,40,60,99\n")
    command("tell", "run.eda", "new.csv")
    assert load("run.eda").history.x[-1] == {"a": 0, "b": 40, "c": 60}


def test_flags_for_parts_keep_the_mixture(start):
    plain = start(blends("abc"))
    wider = start(blends("abc"), "--float a 0 100")
    assert (wider.rules, wider.parameters) == (plain.rules, plain.parameters | {"a": Float(0, 100)})
    assert start(blends("abc"), "--rule a+b+c=100").rules == plain.rules
    assert start(blends("abc"), "--ignore c").rules == (Linear({"a": 1, "b": 1}, high=100),)
    assert start(blends("abc"), "--role c setting").rules == ()


def test_a_recipe_in_two_units_and_measured_shares(start):
    table = blends("abc")
    table = before_result(table, x=table.a / 2, y=table.b / 2, z=table.c / 2)
    share = np.random.default_rng(5).uniform(20, 80, len(table)).round(1)
    run = start(table.assign(cis=share, trans=100 - share))
    assert list(run.parameters) == ["a", "b", "c"]
    assert (run.roles["x"], run.roles["cis"], len(run.rules)) == ("derived", "outcome", 1)


# Columns that follow from others


@pytest.mark.parametrize(
    "formula",
    [
        lambda t: (t.a / 122.12).round(2),
        lambda t: t.a + 273.15,
        lambda t: t.a + t.b,
        lambda t: (t.a / t.b).round(2),
        lambda t: np.log10(t.b).round(3),
        lambda t: (t.a * t.kind.map({"u": 1.37, "v": 2.91})).round(1),
        lambda t: t.kind.map({"u": "CCO", "v": "CC#N"}),
        lambda t: t.result.rank(method="min", ascending=False),
    ],
)
def test_a_column_that_follows_from_others_is_not_searched(start, formula):
    table = design(a=HEAT, b=MINUTES, kind=["u", "v"])
    run = start(before_result(table, c=formula(table)))
    assert (list(run.parameters), run.roles["c"]) == (["a", "b", "kind"], "derived")


def test_of_two_units_the_round_one_is_set_unless_it_is_ignored(start):
    table = design(mmol=[0.5, 1, 1.5, 2], b=MINUTES)
    table.insert(0, "mg", (table.mmol * 122.12).round(1))
    assert list(start(table).parameters) == ["mmol", "b"]
    assert list(start(table, "--ignore mmol").parameters) == ["mg", "b"]
    assert list(start(table, "--rule 'mg - 122.12 mmol <= 1'").parameters) == ["mg", "mmol", "b"]


def test_a_grade_follows_from_the_result(start):
    table = design(a=HEAT, b=MINUTES)
    assert start(table.assign(ok=np.where(table.result > 50, "pass", "fail"))).roles["ok"] == "derived"


def test_the_name_of_a_recipe_is_no_choice(start):
    table = pd.concat([design(a=[1, 2, 4], b=[10, 30])] * 3)
    table.insert(0, "formulation", [f"F{number}" for number in range(6)] * 3)
    run = start(table.assign(result=np.random.default_rng(0).random(18)))
    assert (list(run.parameters), run.roles["formulation"]) == (["a", "b"], "identity")


def designs():
    """Yield designs whose columns are all settings, though some of them go together."""
    rng = np.random.default_rng(0)
    half = design(a=[-1, 1], b=[-1, 1], c=[-1, 1]).drop(columns="result")
    yield half.assign(d=half.a * half.b * half.c)
    one_at_a_time = np.tile([60.0, 30, 2], (10, 1))
    for column, levels in enumerate([[40, 80, 100], [10, 20, 60], [0.5, 1, 5]]):
        one_at_a_time[1 + 3 * column : 4 + 3 * column, column] = levels
    yield pd.DataFrame(one_at_a_time, columns=list("abc"))
    yield pd.concat([pd.DataFrame(rng.random((7, 3)).round(2), columns=list("abc"))] * 3)
    few = pd.DataFrame({"a": [60, 20, 40, 100, 60], "b": [95, 57, 46, 47, 61], "c": ["u", "v", "u", "v", "w"]})
    yield few.iloc[[0, 1, 2, 3, 4, 0, 0, 0]]
    yield pd.DataFrame({name: rng.permutation(12) + 1 for name in "abc"})
    yield pd.DataFrame(rng.random((9, 12)).round(3), columns=list("abcdefghijkl"))
    yield pd.DataFrame({"a": rng.random(30).round(3), "b": rng.choice(["u", "v"], 30), "c": rng.choice([1, 2, 5], 30)})


@pytest.mark.parametrize("table", list(designs()))
def test_the_settings_of_a_design_stay_settings(start, table):
    run = start(table.assign(result=(3 * table.a + np.random.default_rng(0).normal(0, 0.01, len(table))).round(3)))
    assert (list(run.parameters), run.rules) == (list(table), ())


def test_a_screen_of_one_factor(start):
    run = start({"entry": range(1, 7), "ligand": list("uvwxyz"), "heat": 60, "result": [5, 3, 8, 1, 9, 2]})
    assert run.parameters == {"ligand": Categorical(list("uvwxyz"))}


# Measured columns


@pytest.mark.parametrize("is_after", [False, True])
def test_a_measurement_on_either_side_of_the_result(start, is_after):
    table = design(a=HEAT, b=MINUTES)
    measured = (table.a * table.b / 7 * np.random.default_rng(0).normal(1, 0.05, len(table))).round(1)
    run = start(table.assign(m=measured) if is_after else before_result(table, m=measured))
    assert (list(run.parameters), run.roles["m"], run.doubts["m"]) == (["a", "b"], "outcome", ["--role m setting"])
    assert run.record.told.outcomes.select(["m"]).values[:, 0].tolist() == measured.tolist()


def test_readings_that_the_result_was_calculated_from(start):
    table = design(a=HEAT, b=MINUTES)
    rng = np.random.default_rng(0)
    standard = rng.normal(5e4, 1e3, len(table)).round()
    product = (table.a * table.b * standard / 1e3 * rng.normal(1, 0.05, len(table))).round()
    table = before_result(table, P=product, IS=standard).assign(result=(20 * product / standard).round(1))
    assert list(start(table).parameters) == ["a", "b"]


@pytest.mark.parametrize("flags", ["", "--role purity outcome", "--ignore purity"])
def test_a_flag_for_one_outcome_leaves_the_others(start, flags):
    table = pd.DataFrame(np.random.default_rng(0).random((15, 5)).round(3), columns=["a", "b", "result", "purity", "m"])
    assert start(table, flags).roles["m"] == "outcome"


def test_a_measurement_with_gaps_and_detection_limits_stops_nothing(start):
    table = design(a=HEAT, b=MINUTES)
    cells = ["<0.1", "n.d.", "", *np.random.default_rng(0).uniform(1, 5, 17).round(2)]
    run = start(table.assign(m=cells))
    assert (run.roles["m"], run.record.evaluations) == ("outcome", 20)


def test_a_setting_after_the_result_stays_one_with_a_doubt(start):
    run = start(design(a=HEAT, b=MINUTES)[["a", "result", "b"]])
    assert (run.roles["b"], run.doubts["b"]) == ("setting", ["--role b outcome"])


@pytest.mark.parametrize("heading", ["sem", "SD", "result_std", "Std. Dev.", "SE (result)", "±", "resultSD"])
def test_the_error_of_the_result(start, command, heading):
    table = design(a=HEAT, b=MINUTES).assign(**{heading: np.linspace(0.5, 2.4, 20).round(2)})
    run = start(table)
    assert (list(run.parameters), run.record.told.errors[:, 0].tolist()) == (["a", "b"], table[heading].tolist())
    Path("new.csv").write_text(f"a,b,result,{heading}\n50,15,7,0.25\n", "utf-8")
    command("tell", "run.eda", "new.csv")
    assert load("run.eda").internals.record.told.errors[-1, 0] == 0.25


@pytest.mark.parametrize("heading", ["sigma", "Se", "noise std", "dose"])
def test_a_setting_whose_heading_resembles_an_error(start, heading):
    assert heading in start(design(a=HEAT, **{heading: [0.1, 0.2, 0.5]})).parameters


# Ranges, labels and gaps


@pytest.mark.parametrize(
    ("levels", "parameter"),
    [
        ([0.0625, 0.125], Float(0.0625, 0.125, step=0.0625)),
        ([40, 80], Int(40, 80)),
        ([16, 32, 64, 128], Int(16, 128, step=16, log=True)),
        ([0, 0.001, 0.01, 0.1, 1], Ordinal([0, 0.001, 0.01, 0.1, 1])),
        ([1e15, 1e16, 1e18, 1e20], Float(1e15, 1e20, log=True)),
        ([1e297, 1e298, 1e299, 1e300], Float(1e297, 1e300, log=True)),
        ([-1e300, 0, 2e299, 1e300], Float(-1e300, 1e300)),
        ([1e-300, 1e-299, 1e-298, 1e-297], Float(1e-300, 1e-297, log=True)),
        (["None", 5, 10], Categorical(["10", "5", "None"])),
        (["+", "-"], Categorical(["+", "-"])),
        (["Li", "Na", "K"], Categorical(["K", "Li", "Na"])),
    ],
)
def test_the_values_of_a_setting(start, levels, parameter):
    assert start(design(x=levels, b=MINUTES)).parameters["x"] == parameter


@pytest.mark.parametrize(
    ("pair", "are_apart"),
    [
        (["c1ccccc1", "C1CCCCC1"], True),
        (["CoCl2", "COCl2"], True),
        (["Water", "water"], False),
        (["EtOH", "ETOH"], False),
    ],
)
def test_labels_that_differ_in_case(start, pair, are_apart):
    table = design(x=[*pair, "other"], b=HEAT)
    run = start(table)
    assert all(label in run.printed for label in pair)
    assert len(run.parameters["x"].choices) == 2 + are_apart
    overruled = start(table, run.doubts["x"][0])
    assert len(overruled.parameters["x"].choices) == 3 - are_apart
    if not are_apart:
        assert [point["x"] for point in load("run.eda").history.x] == table.x.tolist()


@pytest.mark.parametrize("gap", ["", "NA", "-", "None"])
def test_conditions_on_a_choice_and_on_a_count(start, gap):
    table = design(method=["sgd", "adam"], layers=[1, 2, 4], repeat=range(3)).drop(columns="repeat")
    rng = np.random.default_rng(0)
    momentum = np.where(table.method == "sgd", rng.choice(["0.5", "0.7", "0.9"], len(table)), gap)
    width = np.where(table.layers > 1, rng.choice(["16", "24", "32", "40"], len(table)), gap)
    table = before_result(table, momentum=momentum, width=width)
    run = start(table)
    assert run.parameters["momentum"] == Float(0.5, 0.9, step=0.1, when={"method": ["sgd"]})
    assert run.parameters["width"] == Int(16, 40, step=8, when={"layers": [2, 3, 4]})
    wider = start(table, "--int layers 1 5 --float momentum 0 1")
    assert wider.parameters["width"].when == {"layers": [2, 3, 4, 5]}
    assert wider.parameters["momentum"] == Float(0, 1, when={"method": ["sgd"]})


def test_there_is_no_amount_of_no_additive(start):
    table = design(additive=["none", "LiCl", "KBr"], equivalents=[1, 2, 3], heat=[40, 80])
    table.loc[table.additive == "none", "equivalents"] = 0
    assert start(table).parameters["equivalents"] == Int(1, 3, when={"additive": ["KBr", "LiCl"]})


def test_gaps_that_nothing_explains(start):
    table = design(a=HEAT, salt=["", 1, 2])
    run = start(table)
    assert (run.roles["salt"], run.doubts["salt"]) == ("note", ["--blank-is-zero salt", "--role salt setting"])
    assert start(table, "--blank-is-zero salt").parameters["salt"] == Int(0, 2)
    assert start(table, "--role salt setting").parameters["salt"] == Categorical(["", "1", "2"])


def test_planned_rows_widen_a_range_and_hide_nothing(start):
    table = design(a=HEAT, b=MINUTES)
    planned = pd.DataFrame({"a": [120, None, None], "b": [10, None, None]})
    table = pd.concat([table, planned])
    table.insert(0, "k", range(len(table)))
    assert start(table).parameters == {"a": Int(40, 120, step=20), "b": Int(10, 50, step=10)}


@pytest.mark.parametrize(("flags", "high"), [("", 2), ("--percent fraction", 0.02)])
def test_percent_signs_are_announced(start, flags, high):
    run = start(design(x=["2%", "0.5%", "1%"], b=HEAT), flags)
    assert (run.parameters["x"].high, run.record.told.rows[:, 0].max()) == (high, high)
    assert "% is read as" in run.printed


def test_a_property_of_a_choice_describes_it_and_is_shown_beside_it(start, proposals):
    angles = {"PPh3": 145, "dppf": 99, "XPhos": 170}
    table = design(ligand=angles, heat=HEAT)
    run = start(before_result(table, angle=table.ligand.map(angles)))
    assert run.parameters["ligand"] == Categorical(["dppf", "PPh3", "XPhos"], descriptors=angles)
    asked = proposals()
    assert asked.angle.tolist() == asked.ligand.map(angles).tolist()


def test_results_beside_a_list_of_candidates(start):
    names = ["alpha", "beta", "gamma", "delta", "omega", "kappa"]
    library = pd.DataFrame({"name": names, "size": [1.2, 2.9, 2, 2.5, 3, 0.7], "price": [7, 3, 9, 4, 1, 8]})
    library.to_csv("list.csv", index=False)
    table = design(name=names[:4], heat=HEAT)
    table = before_result(table, analyst=np.resize(["Ann", "Bo"], 16)).assign(area=table.result * 97.3)
    run = start(table, "--candidates list.csv --ignore price")
    assert run.parameters == {"name": Categorical(names, descriptors=library["size"]), "heat": Int(40, 100, step=20)}
    assert (run.roles["size"], run.roles["price"], run.doubts["analyst"]) == (
        "derived",
        "note",
        ["--role analyst setting"],
    )
    assert list(start(table, "--candidates list.csv --ignore price heat").parameters) == ["size"]


# Other tools' exports


def test_optunas_table(start):
    optuna = pytest.importorskip("optuna")

    def objective(trial):
        rate = trial.suggest_float("rate", 1e-5, 1, log=True)
        trial.set_user_attr("memory", rate * 7 + trial.number)
        if trial.number == 4:
            raise RuntimeError
        if trial.suggest_categorical("method", ["sgd", "adam"]) == "sgd":
            trial.suggest_int("momentum", 1, 9)
        if trial.number == 7:
            trial.report(-100, 0)
            raise optuna.TrialPruned
        return abs(np.log(rate) + 5)

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 25, catch=RuntimeError)
    run = start(study.trials_dataframe().to_csv())
    assert list(run.parameters) == ["params_method", "params_momentum", "params_rate"]
    assert (run.parameters["params_rate"].log, run.roles["params_momentum"]) == (True, "conditional")
    assert load("run.eda").best_value == pytest.approx(study.best_value)


def test_scikit_learns_table(start, command):
    pytest.importorskip("sklearn")
    from sklearn.datasets import load_iris
    from sklearn.model_selection import GridSearchCV
    from sklearn.tree import DecisionTreeClassifier

    grid = {"max_depth": [None, 1, 3], "min_samples_leaf": [1, 20, 40], "class_weight": [None, "balanced"]}
    search = GridSearchCV(DecisionTreeClassifier(random_state=0), grid, cv=3, return_train_score=True)
    run = start(pd.DataFrame(search.fit(*load_iris(return_X_y=True)).cv_results_).to_csv())
    assert sorted(run.parameters) == [f"param_{name}" for name in sorted(grid)]
    assert run.printed.startswith("maximizing mean_test_score")
    assert (run.record.evaluations, load("run.eda").best_value) == (18, pytest.approx(search.best_score_))
    Path("next.csv").write_text(command("ask", "run.eda", "-n", "12").replace(",\n", ",0.5\n"))
    assert "12 new" in command("tell", "run.eda", "next.csv")


def test_dakotas_table(start):
    points = np.random.default_rng(0).random((8, 3))
    lines = ["%eval_id interface width height obj_fn nln_ineq_con_1"]
    lines += [f"{n:<8} NO_ID {a:14.10f} {b:14.10f} {a * b:14.10f} {c:14.10f} " for n, (a, b, c) in enumerate(points, 1)]
    run = start("\n".join(lines))
    assert (list(run.parameters), run.record.evaluations) == (["width", "height"], 8)
    assert run.printed.startswith("minimizing obj_fn")


def test_memory_grows_in_proportion_to_the_columns(start):
    peaks = []
    for width in (60, 240):
        cells = np.random.default_rng(0).integers(0, 9, (6, width + 1))
        text = io.StringIO()
        csv.writer(text).writerows([[*(f"x{index}" for index in range(width)), "result"], *cells])
        tracemalloc.start()
        run = start(text.getvalue())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (len(run.parameters), run.rules) == (width, ())
    assert peaks[1] < 10 * peaks[0]

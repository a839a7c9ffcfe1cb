"""Sheets are built from known spaces, with other columns beside them. Each gets its true role, or a doubt says so."""

import contextlib
import csv
import io
import shlex
from dataclasses import dataclass, field

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eda_samplers.cli.main import main

SETTINGS = ("levels", "continuous", "dilution", "choice", "mixture", "weighed", "if choice", "if count")
EXTRAS = ("unit", "product", "property", "rank", "measured", "error", "counter", "name", "date", "remark", "constant")


@dataclass
class Notebook:
    """A sheet whose headings say nothing, but for that of the error. Only the cells can show the roles."""

    rows: int
    rng: np.random.Generator
    cells: dict = field(default_factory=dict)
    roles: dict = field(default_factory=dict)
    amounts: list = field(default_factory=list)
    choices: list = field(default_factory=list)

    def add(self, role, cells, heading=None):
        heading = heading or f"k{len(self.cells)}"
        self.cells[heading] = list(cells)
        self.roles[heading] = role

    def draw(self, levels):
        return self.rng.permutation(np.resize(levels, self.rows))

    def add_setting(self, kind):
        rng = self.rng
        if kind in ("levels", "continuous", "dilution"):
            if kind == "levels":
                values = self.draw(rng.choice([0.5, 5, 10]) * (2 + np.arange(rng.integers(3, 7))))
            elif kind == "continuous":
                values = (rng.uniform(1, 9, self.rows) * 10.0 ** rng.integers(-1, 3)).round(3)
            else:
                values = self.draw(10.0 ** np.arange(-2, 3))
            self.amounts.append(values)
            self.add("setting", values)
        elif kind in ("choice", "if choice"):
            labels = self.draw(["water", "ethanol", "toluene", "dioxane"][: rng.integers(3, 5)])
            self.choices.append(labels)
            self.add("setting", labels)
            if kind == "if choice":
                self.add_conditional(labels != "ethanol")
        elif kind == "if count":
            counts = self.draw([1, 2, 3])
            self.add("setting", counts)
            self.add_conditional(counts > 1)
        else:
            shares = rng.multinomial(20, rng.dirichlet([3] * rng.integers(3, 6), self.rows)) * 5.0
            if kind == "weighed":
                shares = (shares * rng.normal(1, 0.002, shares.shape)).round(2)
            zero = rng.choice(["0", ""])
            for share in shares.T:
                self.add("part", [value or zero for value in share.tolist()])

    def add_conditional(self, applies):
        values = np.empty(self.rows, object)
        values[:] = self.rng.choice(["", "NA", "-"])
        values[applies] = self.rng.permutation(np.resize([4, 5.5, 7, 8.5], applies.sum()))
        self.add("conditional", values)

    def response(self):
        effects = [np.argsort(np.argsort(values)) / self.rows for values in self.amounts]
        effects += [labels == "water" for labels in self.choices]
        total = sum((self.rng.normal(0, 10) * effect for effect in effects), np.zeros(self.rows))
        return (60 + total + self.rng.normal(0, 3, self.rows)).round(2)

    def add_extra(self, kind, result):
        rng = self.rng
        numbers = np.arange(self.rows)
        if kind == "unit" and self.amounts:
            self.add("derived", [f"{value / 122.12:.5g}" for value in self.amounts[0]])
        elif kind == "product" and len(self.amounts) > 1:
            self.add("derived", [f"{value:.6g}" for value in self.amounts[0] * self.amounts[1] / 7])
        elif kind == "property" and self.choices:
            boiling_points = {"water": 100, "ethanol": 78.4, "toluene": 110.6, "dioxane": 101.1}
            self.add("derived", [boiling_points[label] for label in self.choices[0]])
        elif kind == "rank":
            self.add("derived", 1 + np.argsort(np.argsort(-result)))
        elif kind == "measured":
            self.add("outcome", self.response())
        elif kind == "error":
            self.add("error", rng.uniform(0.5, 3, self.rows).round(2), rng.choice(["result_sd", "SEM of result"]))
        elif kind == "counter":
            self.add("identity", numbers + rng.choice([0, 1, 101]))
        elif kind == "name":
            self.add("identity", [f"JB-{number:03}" for number in numbers])
        elif kind == "date":
            self.add("note", [f"2024-05-{1 + number // 4:02}" for number in numbers])
        elif kind == "remark":
            self.add("note", [rng.choice(["cloudy", "new bottle"]) if number % 7 == 3 else "" for number in numbers])
        elif kind == "constant":
            self.add("note", [25] * self.rows)


def build(rows, seed, kinds, extras):
    """Return a notebook. An extra column stands on either side of the result, but a measured one after it."""
    notebook = Notebook(rows, np.random.default_rng(seed))
    for kind in kinds:
        notebook.add_setting(kind)
    result = notebook.response()
    before = [kind for kind in extras if kind != "measured" and notebook.rng.random() < 0.5]
    for kind in before:
        notebook.add_extra(kind, result)
    notebook.add("outcome", result, "result")
    for kind in extras:
        if kind not in before:
            notebook.add_extra(kind, result)
    return notebook


def printed_roles(path, *flags):
    """Return the role that `init` prints for each column, and the flags of all its doubts."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()) as errors:
        assert main(["init", "unused.eda", "--from", str(path), "--dry-run", *flags]) == 0, errors.getvalue()
    roles = {}
    doubts = []
    for line in printed.getvalue().splitlines()[2:]:
        if line.lstrip().startswith("?"):
            doubts.append(shlex.split(line[line.index(": --") + 2 :]))
        elif line.startswith("  "):
            role, heading = line.partition(":")[0].split(maxsplit=1)
            roles[heading] = role
    return roles, doubts


def write(notebook, path):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([notebook.cells, *zip(*notebook.cells.values(), strict=True)])
    return path


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    rows=st.integers(16, 80),
    seed=st.integers(0, 2**32),
    kinds=st.lists(st.sampled_from(SETTINGS), min_size=2, max_size=4),
    extras=st.lists(st.sampled_from(EXTRAS), max_size=5, unique=True),
)
def test_each_column_gets_its_true_role_or_a_doubt(tmp_path, rows, seed, kinds, extras):
    notebook = build(rows, seed, kinds, extras)
    path = write(notebook, tmp_path / "sheet.csv")
    roles, doubts = printed_roles(path)
    wrong = [heading for heading, role in notebook.roles.items() if roles[heading] != role]
    for heading in wrong:
        pasted = (printed_roles(path, *flags)[0][heading] for flags in doubts if heading in flags)
        assert notebook.roles[heading] in pasted, (heading, notebook.roles[heading], roles[heading])


def test_a_doubt_is_seldom_needed(tmp_path):
    """Doubts about everything would pass the test above."""
    rng = np.random.default_rng(0)
    are_right = []
    for seed in range(25):
        notebook = build(30, seed, rng.choice(SETTINGS, 3), rng.choice(EXTRAS, 4, replace=False))
        roles, _ = printed_roles(write(notebook, tmp_path / "sheet.csv"))
        are_right += [roles[heading] == role for heading, role in notebook.roles.items()]
    assert np.mean(are_right) > 0.97

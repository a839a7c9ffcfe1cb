"""Output that looks like a result and is none: it is refused, or at least remarked on."""

import re
import shlex

import pytest
from test_simulator_output import LTSPICE, column, pattern, read, reading

from eda_samplers.simulators.reading.declarations import Declarations, DeclaredColumn
from eda_samplers.simulators.reading.precedents import Precedents
from eda_samplers.simulators.reading.results import ResultReader
from eda_samplers.simulators.reading.tables import NoSuchHeading
from eda_samplers.simulators.reading.text import Unclear

GROMACS = "   Total Energy    Temperature Pressure (bar)\n   -4.10000e+05    3.00000e+02   -1.20000e+01\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Normal termination of Gaussian 16 at Fri Dec 25 04:16:56 2026.", "date"),
        ("Finished on 25 Dec 2026", "date"),
        ("STOP 0", "exit code"),
        ("Solving with 4 threads", "processors"),
        ("MySolver version 2.1", "version"),
        ("step 2 of 100", "progress"),
        ("0.5\nWrote 100 rows", "count"),
        ("12\nElapsed 3.2 s", "run time"),
        ("1.2 k", "factor"),
        *((f"y = {value}", "plain number") for value in ("1.2 k", "1.2 meg", "1.5 2.5 9.0", "1 234.5", "0.5 -> 0.85")),
        *((f"y = {value}", "plain number") for value in ("1.0e+00,-2.0e-01", "2 * 0.4 = 0.8")),
        ("x, y = 0.02, 0.85", "plain number"),
        ("y = 1\nSegmentation fault (core dumped)", "crashed"),
        ("y = 1\nFloating point exception (core dumped)", "crashed"),
        ("y = 1\nrun.sh: line 2:  712 Killed       ./solver", "crashed"),
        ("y = 1\nEnergyPlus Terminated--Fatal Error Detected. 0 Warning; 1 Severe Errors", "crashed"),
        ("y = 1.25e-02\ny = 1.2", "cut short"),
        ("train y: 0.2 val y: 0.5", "'train y' or 'val y' in"),
    ],
)
def test_refused(content, cause):
    with pytest.raises(Unclear, match=cause):
        read(content, "y")


@pytest.mark.parametrize(
    ("content", "name", "remark"),
    [
        ("Peak memory 512 MB", "y", "guess"),
        ("Wrote 100 rows", "result", "guess"),
        ("y = 1\nERROR: Lost atoms: original 9 current 2\nLast command: run 1000", "y", "Lost atoms"),
        ("y = 1\n Error termination via Lnk1e in l502.exe\n Job cpu time: 0 days", "y", "Lnk1e"),
        ("y = 1\nMaximum number of iterations reached (ITER = 2) before convergence.\n| Converged |", "y", "ITER"),
        ("loss calculation\n1.5 2.5", "loss", "title"),
        ("iter 1: y = 0.9\nafter refinement y = 0.2", "y", "not from: 'after refinement"),
        ("y = 1.25\ny = 1.2", "y", "cut short"),
    ],
)
def test_remarked_on(content, name, remark):
    assert remark in " ".join(reading(content, name).remarks)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        *((line, "result") for line in ("1.5", "Result: 1.5", "The result is 1.5", "3 4 1.5", "1.5 ms")),
        *(
            (f"y = 1.5{rest}", "y")
            for rest in (" m", " +-0.3", ", 12 iterations", " n = 3", " p < 0.05", ", 3 of 4", " (2.5)", " - 3s/epoch")
        ),
        ("error: 0.25\nERROR = 0.1\nmaximum iterations reached: no\ny = 1.5", "y"),
        ("epoch 3 loss: tensor(1.5, grad_fn=<MeanBackward0>)", "loss"),
    ],
)
def test_plain_output_draws_no_remark(content, name):
    found = reading(content, name, errors="Note: The following floating-point exceptions are signalling: IEEE_DENORMAL")
    assert (found.values, found.remarks) == ({name: 1.5}, ())


def test_a_later_conclusion_counts():
    assert read("iter 1: y = 0.9\nConverged with y = 0.2\n", "y") == [0.2]


def test_a_traceback_draws_a_remark():
    traceback = 'Traceback (most recent call last):\n  File "a.py", line 2\nKeyError: 3\n'
    assert "KeyError: 3" in reading("loss = 0.9", "loss", errors=traceback).remarks[0]


@pytest.mark.parametrize(
    ("first", "alike", "other", "declared"),
    [
        ("y = 900.003 ps", "y = 0 s", "y = 1.54109 ns", {}),
        ("y = 2 ps", "y = 3 ps", "y = 1.5", {}),
        ("y [N] = 2", "y [N] = 3", "y [kN] = 1.5", {}),
        ("2 KiB", "3 KiB", "1.5 MiB", {}),
        ("y 900ps", "y 20ps", "y 1.5ns", {"patterns": {"y": r"y ([\d.]+)"}}),
        ("t,y [J]\n1,2", "t,y [J]\n1,3", "t,y [GJ]\n1,2", {"columns": {"y": DeclaredColumn("out", "y")}}),
        ("working 1\n0.5", "-2e-3", "working 1", {}),
        ("1 2 0.5", "3   4 -7", "1 2", {}),
        ("1.5 " * 9, "0.12345678901234567 " * 9, "1.5 " * 8, {}),
        ("alpha 1, " * 9 + "total y = 1", "alpha 0.123456789, " * 9 + "total y = 2", "total y = 3", {}),
        ("with cg it is 0.5", "with gmres it is 12", "now it is 3", {}),
        ("total y = 1", "total y = 2", "kinetic y = 3", {}),
    ],
)
def test_a_result_must_be_printed_as_before(first, alike, other, declared):
    reader = ResultReader(Declarations(**declared), ["y"], precedents=Precedents(["cg", "gmres"]))
    read(first, reader=reader, **declared)
    read(alike, reader=reader, **declared)
    with pytest.raises(Unclear, match="before"):
        read(other, reader=reader, **declared)


def test_its_own_name_in_another_kind_of_line_draws_a_remark():
    reader = ResultReader(Declarations(), ["y"])
    read("y = 1", reader=reader)
    assert "another kind of line" in reading("iter 3: y = 2", reader=reader).remarks[0]


@pytest.mark.parametrize("statistic", ["last", "mean"])
@pytest.mark.parametrize(
    "content",
    [
        "# Time Cl y\n1 0.5 1.25e-02\n2 0.4 1.24e-02\n3 0.3 1.2",
        "t,y\n1,125.50\n2,124.25\n3,12",
        "t y\n0.1 1.0\n0.25 2.0\n0.31 N/A\n",
        "t y\n0.1 1.0\n0.25 2.0\n0.31 failed to settle\n",
        "case y\na 1.0\nb 2.0\nc failed\n",
        "t y\n1 1.0\n# restart\nt y\n",
    ],
)
def test_a_broken_last_row(content, statistic):
    with pytest.raises(Unclear):
        column(content, "y", statistic)


@pytest.mark.parametrize(
    ("content", "heading", "statistic", "expected"),
    [
        ("t y\n1 1.25e-02\n2 1.2\n", "y", "last", 1.2),
        ("t y\n1 1.25e-02\n2 1.24e-02", "y", "last", 0.0124),
        ("t y\n0.1 1.0\n0.25 2.0\n0.31 3.0 # converged here\nall done\n", "y", "last", 3),
        ("t y\n1 9\n2 3\nPage 2\nt y\n3 1\n", "y", "max", 9),
        ("# t y\n1 9\n2 3\n# restart\n# t y\n3 1\n", "y", "max", 9),
        ("t y\n1 9\n2 3\n# second run\nt y\n1 1\n", "y", "max", 1),
        (GROMACS, "Total Energy", "last", -4.1e5),
        (GROMACS, "Temperature", "last", 300),
        (GROMACS, "Pressure", "last", -12),
    ],
)
def test_whole_tables(content, heading, statistic, expected):
    assert column(content, heading, statistic) == expected


def test_a_wrong_heading_is_refused_though_no_goal_uses_it():
    with pytest.raises(NoSuchHeading):
        read("t y\n1 2.5\n", "y", columns={"y": DeclaredColumn("out", "y"), "extra": DeclaredColumn("out", "nosuch")})


@pytest.mark.parametrize("value", ["NaN", "******", "-2.0", "", "inf"])
def test_an_earlier_match_does_not_stand_in(value):
    with pytest.raises(Unclear, match="misses the value"):
        pattern(f"y = 3.0\ny = {value}".strip() + "\n", r"y = ([\d.]+)")


def test_nor_does_one_in_the_same_line():
    with pytest.raises(Unclear, match="misses the value"):
        pattern("y = 3.0 y = NaN", r"y = ([\d.]+)")


def test_other_lines_do_not_make_a_match_stale():
    assert pattern("y = nan\n\ny = 3.0\nmax y = nan\n", r"^\s*y = ([\d.]+)") == 3
    assert pattern("energy 3.0\nenergy information follows\n", r"(?:energy) (?P<e>[\d.()]+)") == 3
    assert pattern("y = 1.2k", r"y = ([\d.]+)k") == 1.2


@pytest.mark.parametrize("value", ["1.2k", "1.2 meg", "0,85", "1,234.5", "1 234.5", "1.234-105", "1.5 E+03"])
def test_a_group_must_hold_all_of_a_number(value):
    with pytest.raises(Unclear, match="part of a number"):
        pattern(f"y = {value}", r"y = ([\d.E]+)")


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        ("stress = 120\nstress =", "stress", None),
        ("stress = 1.5 E+03", "stress", None),
        ("stress = 2 * 0.4 = 0.8", "stress", None),
        ("Potential   -512345   42  812.3", "Potential", -512345),
        ("bw: mag(v(out))=0.707 AT 15915.5", "bw", 15915.5),
        (LTSPICE.replace("0.005\n\nTotal", "0.005\n     2\t0.9\t0\t0.005\n\nTotal"), "swing", 0.9),
        ("train loss: 0.2 val loss: 0.5", "loss", 0.5),
    ],
)
def test_a_suggested_pattern_works(content, name, expected):
    with pytest.raises(Unclear, match="--pattern") as refusal:
        read(content, name)
    suggestion = re.search(r"such as (.*), which reads", str(refusal.value))
    assert (pattern(content, *shlex.split(suggestion[1])) if suggestion else None) == expected


def test_a_failed_measurement_leads_the_message():
    errors = "Error: measure  delay  trig(TARG) : out of interval\n .meas tran delay trig v(a) val=0.5 rise=1 failed!\n"
    with pytest.raises(Unclear, match=r"^ngspice could not take a measurement: .*out of interval"):
        read("ngspice-39 done", "delay", errors=errors)

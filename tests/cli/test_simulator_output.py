"""What simulators print, and what is read from it."""

import math
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eda_samplers.simulators.reading import expressions
from eda_samplers.simulators.reading import text as text_module
from eda_samplers.simulators.reading.declarations import Declarations, DeclaredColumn
from eda_samplers.simulators.reading.results import Output, ResultReader
from eda_samplers.simulators.reading.tables import NoSuchHeading
from eda_samplers.simulators.reading.text import Text, Unclear


def reading(content, names="result", encoding="utf-8", errors="", reader=None, **declared):
    """Read an output as `run` does. Every declared column is in that output, and no names means residuals."""
    declarations = Declarations(**declared)
    reader = reader or ResultReader(declarations, names.split(",") if names else [])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "out").write_bytes(content.encode(encoding))
        Path(folder, "err").write_text(errors)
        stdout = Text(Path(folder, "out"), "out")
        stderr = Text(Path(folder, "err"), "err")
        reader.refuse_reported_failure([stderr, stdout])
        output = Output(stdout, stderr, tables=dict.fromkeys(declarations.columns, stdout))
        return reader.read(output) if names else reader.read_fit(output)


def read(*arguments, **keywords):
    return list(reading(*arguments, **keywords).values.values())


def column(content, heading, statistic="last", **keywords):
    return read(content, "y", columns={"y": DeclaredColumn("out", heading, statistic)}, **keywords)[0]


def pattern(content, expression, **keywords):
    return read(content, "y", patterns={"y": expression}, **keywords)[0]


# These have the layouts of the programs that they are named after.
OPENFOAM = (
    "# Force coefficients\n# dragDir   : (1 0 0)\n# magUInf   : 2.0e+01\n#\n"
    "# Time     \tCd        \tCl        \tCd(f)     \tCd(r)\n"
    "1          \t9.3e-01\t5.0e-02\t0.5\t0.43\n2          \t4.1e-01\t7.0e-02\t0.2\t0.21\n"
)
XFOIL_POLAR = """
       XFOIL         Version 6.99

 1 1 Reynolds number fixed          Mach number fixed
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000  9.000

   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
   2.000   0.4496   0.00578   0.00079  -0.0481   0.5256   0.9675
   4.000   0.7146   0.00693   0.00107  -0.0573   0.3980   1.0000
"""
XFOIL_SESSION = """       a = 25.000      CL =  0.8906
      Cm = -0.0494     CD =  0.00900   =>   CDf =  0.00492    CDp =  0.00408
 VISCAL:  Convergence failed

.OPERva   c>
 XFOIL   c>"""
LAMMPS = """Step Temp TotEng
       0         1.44   -4.63
       1         1.44   -4.64
Loop time of 0.0003 on 1 procs for 1 steps with 108 atoms
  Energy initial, next-to-last, final =
      6.77   -6.77   -6.77
Step Temp TotEng
       0         1.5   -4.5
      20         0.5   -4.75
WARNING: Temperature for fix is not for group all
      40         1.0   -4.25
Loop time of 0.006 on 1 procs for 40 steps with 108 atoms

Section |  min time  |  avg time  |  max time
Pair    | 0.0042488  | 0.0042488  | 0.0042488
Histogram: 1 0
Total wall time: 0:01:07
"""
ENERGYPLUS = """REPORT:,Annual Building Utility Performance Summary
Site and Source Energy

,,Total Energy [GJ],Energy Per Total Building Area [MJ/m2]
,Total Site Energy,225.1,242.7
,Net Site Energy,220.5,237.8

Building Area

,,Area [m2],Share [%]
,Total Building Area,927.2,100
"""
ENERGYPLUS_SERIES = (
    "Date/Time,Environment:Site Outdoor Air Drybulb Temperature [C](Hourly),Electricity:Facility [J](Daily) \n"
    " 01/01  01:00:00,-8.25,\n 01/01  02:00:00,-11.5,\n 01/01  24:00:00,-4.0,3.5E+08\n"
)
LTSPICE = """Circuit: * filter

ripple: PP(v(out))=0.0123 FROM 0 TO 0.005
settled: v(out)=0.632 at 0.001
delay: v(out)=0.5 AT 0.000693
efficiency: pout/pin=0.91
gain: v(out)=(20dB,0°) at 1000
rise=1.5e-006 FROM 1e-006 TO 2.5e-006
Measurement "fall" FAIL'ed

Measurement: swing
  step\tMAX(v(out))\tFROM\tTO
     1\t0.8\t0\t0.005

Total elapsed time: 0.1 seconds.
"""
NGSPICE_PAGES = (
    "Index   time            v(out)\n------------------------------\n0\t0.0e+00\t1.0\t\n1\t1.0e-06\t5.0\t\n"
    "\f\nIndex   time            v(out)\n------------------------------\n2\t2.0e-06\t3.0\t\nngspice-39 done\n"
)
CALCULIX = (
    "\n total volume for set BEAM and time  0.1000000E+01\n\n        8.000000E+05\n"
    "\n total internal energy for set BEAM and time  0.1000000E+01\n\n        7.118077E+03\n"
)


@pytest.mark.parametrize(
    ("content", "names", "expected"),
    [
        ("power=2 gain=30", "gain,power", [30, 2]),
        ("GAIN    =  1.25e+01 at= 1.0e+03\nelapsed = 0.003\n", "gain", [12.5]),
        ("gain: 3 dB\r\ngain: -4 dB\r\ndone", "gain", [-4]),
        ("gain=30,power=2.", "gain,power", [30, 2]),
        ("gain = 1\ndc  gain = 2\nloop_gain = 3", "gain,dc gain", [1, 2]),
        ('{\n "Gain": 1.5,\n "power": 2\n}', "gain,power", [1.5, 2]),
        ('{\n "gain": 1.5,\n "inner": {\n  "gain": 2\n }\n}', "gain", [1.5]),
        ('{"inner": {"gain": 9}, "gain": null, "more": {"gain": 8}}', "gain", [np.nan]),
        ("v(out) = 1.5D+01", "v(out)", [15]),
        ("error = 0.25", "error", [0.25]),
        ("\x1b[32mgain\x1b[0m = \u22122", "gain", [-2]),
        ("gain = 12.5±0.3", "gain", [12.5]),
        ("gain:\n  12.5\ndone in 3 s", "gain", [12.5]),
        ("loss: tensor(0.25)", "loss", [0.25]),
        ("T = 300\nt = 5", "T", [300]),
        ("n T\n1.5 300\nt = 5", "T", [300]),
        ("not converged yet\nCD = 0.5\nconverged after 3 more", "CD", [0.5]),
        ("CD = 0.5\nnot converged: 0", "CD", [0.5]),
        # An exact name wins over a longer one.
        ("energy = -12.5\nkinetic energy = 3.0", "energy", [-12.5]),
        ("epoch 3 loss: 0.5 - val loss: 0.7 - val/loss: 0.8", "loss", [0.5]),
        ("t = 3 s energy = 2\nmax   energy = 3", "energy", [2]),
        ("energy 2.5\nkinetic energy = 3", "energy", [2.5]),
        ("energy [eV] = 2.5\nkinetic energy [eV] = 3", "energy", [2.5]),
        ("initial loss = 9\nloss = 0.5\nfinal loss = 0.25", "loss", [0.25]),
        ("Cd = 0.4\nCl/Cd = 50", "Cd", [0.4]),
        # Labels without a sign, and headings.
        ("LIFT  0.85D+00\nCPU TIME  0.02", "lift", [0.85]),
        ("0.85 lift\n0.012 drag", "lift,drag", [0.85, 0.012]),
        ("lift 0.85 drag 0.012", "drag,lift", [0.012, 0.85]),
        ("name,value\nlift,0.85\ndrag,0.012", "lift", [0.85]),
        ("Total Energy  ...  -76.25 Eh\n3 cycles", "total energy", [-76.25]),
        ("angle drag lift\n2.0 0.012 0.85", "lift,drag", [0.85, 0.012]),
        ("epoch,val loss,seconds\n3,0.25,17", "loss", [0.25]),
        ("step loss\n1 0.5\n2 0.25\n0.2512", "loss", [0.2512]),
        ("lift\n0.85\ndrag\n0.012\ndone", "lift,drag", [0.85, 0.012]),
        (OPENFOAM, "Cd,Cl", [0.41, 0.07]),
        (XFOIL_POLAR, "cl,CD", [0.7146, 0.00693]),
        (LAMMPS, "TotEng,Temp", [-4.25, 1]),
        (LTSPICE, "ripple,settled,efficiency,rise", [0.0123, 0.632, 0.91, 1.5e-6]),
        (NGSPICE_PAGES, "v(out)", [3]),
        # No names.
        ("step 1\n0.25\n\n", "result", [0.25]),
        ("After 100 steps the loss is 0.25", "result", [0.25]),
        ("step=10 loss=0.25", "result", [0.25]),
        ("0.25 V", "result", [0.25]),
        ("rms error: 0.25", "result", [0.25]),
        ("7, 30, 2", "gain,power", [30, 2]),
        ("12.5 +/- 0.375", "result", [12.5]),
        ("12:00:01 0.25", "result", [0.25]),
        ("threads 4\ntime: 1.25", "result", [1.25]),
        ("result 1 of 3\n0.25", "result", [0.25]),
        ("Computing the loss for x = 0.5...\n0.25", "loss", [0.25]),
        ("step time total loss\n1 0.1 0.5\n2 0.2 0.25", "loss", [0.25]),
        ("Evaluating loss 3 of 5\n10 0.25", "loss", [0.25]),
        ("n x y f\n1 1.5 2.5 0.25", "loss", [0.25]),
        ("f(1.5) = 0.25", "loss", [0.25]),
        ("val loss 0.5\n0.25", "loss", [0.25]),
        ("Minimizing energy\n1 -12.0\n2 -12.5", "energy", [-12.5]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_results(content, names, expected, encoding):
    np.testing.assert_array_equal(read(content, names, encoding), expected)


@pytest.mark.parametrize(
    ("content", "names", "cause"),
    [
        ("After 100 steps the loss is 0.25.", "result", "not wholly a number"),
        ("loss 0.25 after 100 steps", "result", "leaves open"),
        ("step 3 gave 1.2k", "result", "not wholly a number"),
        ("12 *****", "result", "not wholly a number"),
        ("Error: no such node in line 12", "result", "error message"),
        ("ZeroDivisionError: 3", "result", "error message"),
        ("1,234.5", "result", "thousands mark"),
        ("", "result", "does not have 1 number"),
        ("12.5(3)", "result", "leaves open"),
        ("12.5 [12.1, 12.9]", "result", "leaves open"),
        ("mean 12.5 std 0.3", "result", "spread"),
        ("0.25\nTotal CalculiX Time: 0.05", "result", "run time"),
        ("0.25\nstopped after 12 iterations", "result", "count"),
        (LAMMPS, "result", "clock time"),
        ("gain = 1,234.5", "gain", "plain number"),
        ("gain = 5\ngain = failed", "gain", "plain number"),
        ("gain 5.0\ngain ******", "gain", "plain number"),
        ("gain = 10meg", "gain", "plain number"),
        ("gain = 5\nFatal: timestep too small", "gain", "error message"),
        ("elapsed = 0.003", "gain", "names something else"),
        ("gain = 5\n1 2", "gain,power", "no 'power = NUMBER'.*--pattern power"),
        ("kinetic energy = 3\npotential energy = -15", "energy", "line 1.*line 2.*--pattern energy"),
        ("kinetic energy = 3\n-12.5", "energy", "could be in"),
        ("loss 0.5\n0.25", "loss", "could be in"),
        ("Cd = 0.9\nstep Cd\n1 0.5\n2 0.4", "Cd", "could be in"),
        ("lift 0.85 0.02", "lift", "plain number"),
        ("0.85 lift 0.012 drag", "lift", "plain number"),
        ("got 0.85 lift\nmesh 0.02", "lift", "labels no plain number"),
        ("step drag coefficient\n1 0.4\n2 0.3", "drag", "do not line up.*--column drag out"),
        ("corner gain\nslow 19.0\nfast 31.0", "gain", "named rows"),
        ("energy history\n1 -12.0\n2 -12.5", "energy", "title"),
        (OPENFOAM, "drag", "other headings"),
        (OPENFOAM + "3\t0.3", "Cd", "does not fit"),
        (XFOIL_POLAR, "Re", "plain number"),
        (XFOIL_SESSION, "CD", "Convergence failed"),
        (ENERGYPLUS, "Total Site Energy", "plain number"),
        (CALCULIX, "volume", "do not line up"),
        *((LTSPICE, name, "plain number") for name in ("delay", "gain", "fall", "swing")),
    ],
)
def test_doubtful_output_fails_with_the_cause(content, names, cause):
    with pytest.raises(Unclear, match=cause):
        read(content, names)


@pytest.mark.parametrize(
    ("content", "name", "remark"),
    [
        ("speed = 19\nspeed = 25\nspeed = 31", "speed", "several values"),
        ('{"speed": 19}\n{"speed": 31}', "speed", "several values"),
        (OPENFOAM, "Cd", "several values"),
        (CALCULIX + CALCULIX, "energy", "several values"),
        ("loss = 0.5\nbest loss = 0.25", "loss", "not from: 'best loss"),
        ("total energy = 3", "energy", "longer name 'total energy'"),
        ("x f\n1.5 0.25", "result", "last column"),
        ("max speed = 40\nspeed = 31\nspeed = 31.0\n", "speed", None),
    ],
)
def test_remarks(content, name, remark):
    remarks = reading(content, name).remarks
    assert [remark in each for each in remarks] == ([True] if remark else [])


@pytest.mark.parametrize("later", ["kinetic energy = 3", "3.0"])
def test_nothing_stands_in_for_a_name_that_was_printed_before(later):
    reader = ResultReader(Declarations(), ["energy"])
    assert read("energy = 1", reader=reader) == [1]
    with pytest.raises(Unclear, match="no 'energy = NUMBER'"):
        read(later, reader=reader)


@pytest.mark.parametrize(
    "report",
    [
        "tran simulation(s) aborted\nNote: done",
        " SOLVER:  Convergence failed",
        "convergence NOT achieved after 80 iterations",
        "The solution did not converge.",
        "converged: False",
    ],
)
def test_reports_of_failure_need_no_flag_and_hold_despite_a_pattern(report):
    for streams in ({"content": f"CD = 0.5\n{report}"}, {"content": "CD = 0.5", "errors": report}):
        with pytest.raises(Unclear, match=r"converge|aborted"):
            pattern(expression=r"CD = (\S+)", **streams)


def test_a_declared_result_of_an_unconverged_solver_draws_a_remark():
    (remark,) = reading(XFOIL_SESSION, "CD", patterns={"CD": r"CD = +(\S+)"}).remarks
    assert "Convergence failed" in remark


def test_fail_if_looks_at_both_streams():
    assert read("0.5", fail_if=("^bad",), errors="not bad") == [0.5]
    for streams in ({"content": "ok\nbad\n0.5"}, {"content": "0.5", "errors": "ok\nbad\nok"}):
        with pytest.raises(Unclear, match="line 2"):
            read(fail_if=("^worse", "^bad"), **streams)


@pytest.mark.parametrize(
    ("content", "heading", "statistic", "expected"),
    [
        (OPENFOAM, "Cd", "last", 0.41),
        (OPENFOAM, "Cd(r)", "mean", 0.32),
        (XFOIL_POLAR, "CM", "min", -0.0573),
        (LAMMPS, "Temp", "mean", 1.0),
        (LAMMPS, "TotEng", "min", -4.75),
        (LAMMPS, "TotEng", "last", -4.25),
        (NGSPICE_PAGES, "v(out)", "max", 5),
        (ENERGYPLUS, "Total Energy", "last", 220.5),
        (ENERGYPLUS, "Area [m2]", "last", 927.2),
        (ENERGYPLUS_SERIES, "Electricity:Facility", "mean", 3.5e8),
        (ENERGYPLUS_SERIES, "Environment:Site Outdoor Air Drybulb Temperature", "min", -11.5),
        (LTSPICE, "MAX(v(out))", "last", 0.8),
        ("%eval_id interface x1 obj_fn\n1 NO_ID 0.5 2.5\n2 NO_ID 0.25 1.5\n", "obj_fn", "last", 1.5),
        ("# Time \t(total_x total_y total_z)\n1\t(0.5 2.5 0)\n", "total_y", "last", 2.5),
        ('"Iter",   "CD",   "CL"\n  0,  0.5,  0.1\n  1,  0.25,  0.2\n', "CD", "last", 0.25),
        ("Time (s)  Drag force (N)  Lift\n0.1  2.5  1\n", "Drag force", "last", 2.5),
        ("t T\n[s] [K]\n1 300\n2 310\n", "T", "mean", 305),
        ("| n | y |\n|---|---|\n| 1 | 2.5 |\n", "y", "last", 2.5),
        ("t;y\r\n1;0,5\r\n2;1,25\r\n", "y", "last", 1.25),
        (
            "# t y\n# written by solver 2\n1 1.0D-03\n# restart from the checkpoint\n2 2.0D-03\n# end\n",
            "y",
            "last",
            0.002,
        ),
        ("t y\n10 1.0\n20 2.0\nsaving a checkpoint\n30 3.0\n", "y", "last", 3),
        ("t y\n1 1.0\n2 2.0\n\nt z\n3 7.0\n", "y", "last", 2),
        ("t y\n1 nan\n2 2.0\n", "y", "max", math.nan),
    ],
)
def test_columns(content, heading, statistic, expected):
    assert column(content, heading, statistic) == pytest.approx(expected, nan_ok=True)


def test_a_heading_in_a_western_code_page():
    assert column("t,T [°C]\n1,20.5\n", "T [°C]", encoding="cp1252") == 20.5


@pytest.mark.parametrize(
    ("content", "statistic", "cause"),
    [
        ("t y\n1 0.5\n2 *****\n", "last", "no plain number"),
        ("t y\n1 *****\n2 0.5\n", "mean", "no plain number"),
        ("t y z\n1 0.5 1.0\n2 0.4-1.0\n", "last", "does not fit"),
        ("t y z\n1 0.5 1.0\n2 0.4 1.0\n3 was given up on\n", "last", "does not fit"),
        ("t,y\n1,0.5\n2,\n", "last", "no plain number"),
        ("t,y\n1,0.5\n2,0,4\n", "last", "does not fit"),
        ("t,y\n1,0.5\n2,0.3\nmean,0.4\n", "last", "does not fit"),
        ("t;y\n1;1,234\n", "last", "no plain number"),
        ("t y\n0.1 1.0\n0.2 2.0\nreducing the step\n0.25 3.0\n", "last", "does not fit"),
        ("t y\n1 0.5\nsecond run\nt y\n", "last", "no number under"),
        ("y y\n1 2\n", "last", "several columns"),
        ("t y\n0 1 2\n", "last", "do not line up"),
        ("t y\n-- --\n", "last", "no table"),
    ],
)
def test_doubtful_columns(content, statistic, cause):
    with pytest.raises(Unclear, match=cause):
        column(content, "y", statistic)


def test_an_unknown_heading_is_answered_with_the_known_ones():
    with pytest.raises(NoSuchHeading, match="CDp"):
        column(XFOIL_POLAR, "drag")


def test_patterns():
    assert pattern(LTSPICE, r"^delay: .* AT (\S+)") == 0.000693
    assert pattern(CALCULIX, r"total volume.*\s+(\S+)") == 8e5
    assert pattern(ENERGYPLUS, r",Total Site Energy,([^,]*)") == 225.1
    assert pattern("nothing", r"used (\d+) kB", errors="used 12 kB") == 12
    assert pattern("step-3", r"step.(\d+)") == 3
    found = reading("a 1\r\na 2\r\n", "y", patterns={"y": r"^a (\d)$"})
    assert (found.values, found.lines["y"].number, len(found.remarks)) == ({"y": 2}, 2, 1)


@pytest.mark.parametrize(
    ("content", "expression", "cause"),
    [
        ("y = 1.5e-05", r"y = ([\d.]+)", "part of a number"),
        ("y = 12.5", r"y.*(\d+\.\d+)", "part of a number"),
        ("y = -2.5", r"y\D*(\S+)", "part of a number"),
        ("y = 1\ny = none", r"y = (\S+)", "not a number"),
        ("z = 1", r"y = (\S+)", "matches nothing"),
    ],
)
def test_doubtful_patterns(content, expression, cause):
    with pytest.raises(Unclear, match=cause):
        pattern(content, expression)


def test_an_expression_that_backtracks_without_end_is_given_up(monkeypatch):
    monkeypatch.setattr(expressions, "SECONDS_PER_BLOCK", 0.05)
    with pytest.raises(Unclear, match="takes too long"):
        pattern("a" * 100 + "!1", r"^(?:a|aa)+(\d)")


@pytest.mark.parametrize(
    "content",
    [
        "step 9\n1 -2.5 3e0",
        "residuals:\n1\n-2.5\n3\n",
        "step 9\n1\r\n-2.5\r\n3\r\n",
        "r1 = 1\nr2 = -2.5\nr3 = 3",
        "[ 1.  -2.5\n  3. ]",
        '{"residuals": [1, -2.5, 3], "steps": 7}',
        "Residuals = 1, -2.5, 3\nelapsed 4",
        "residuals = 1, -2.5,\n3",
        "residuals =  1.00D+00 -2.50D+00\n  3.00D+00\ndone",
        "residuals = 1 -2.5 3\n16.25",
        "residuals = 1.0 -2.5 3.0\n12",
    ],
)
def test_residuals(content):
    assert reading(content, None).residuals == [1, -2.5, 3]


@pytest.mark.parametrize(
    "content",
    [
        "1 2k 3",
        "1\n****\n3",
        "0 1\n1 2\n2 3",
        "[1 2 ... 8 9]",
        "1\n2\nError in line 12",
        "done",
        "residuals = 1 -2.5\n0.125",
    ],
)
def test_doubtful_residuals(content):
    with pytest.raises(Unclear):
        reading(content, None)


@pytest.mark.parametrize("offset", [*range(-1012, -997, 2), *range(-12, 3, 2), *range(-812, -797, 2)])
def test_a_name_at_the_edge_of_a_block(offset, monkeypatch):
    monkeypatch.setattr(text_module, "BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr(text_module, "OVERLAP", 1000)
    content = "\n" * 7 + " " * (2993 + offset) + "gain = 123456 again = 7" + " " * 5000 + "\ndone"
    for declared in ({}, {"patterns": {"gain": r"\bgain = (\d+)"}}):
        found = reading(content, "gain", **declared)
        assert (found.values, found.lines["gain"].number) == ({"gain": 123456}, 8)


def test_a_huge_output_is_read_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "TAIL_BYTES", 100_000)
    (tmp_path / "log").write_bytes(b"gain = 3\nt y\n1 2.5\nnoise is 7\n" + b"x" * 30_000_000)
    (tmp_path / "empty").touch()
    log = Text(tmp_path / "log", "log")
    declarations = Declarations(patterns={"noise": r"noise is (\S+)"}, columns={"y": DeclaredColumn("log", "y")})
    reader = ResultReader(declarations, ["gain", "noise", "y"])
    tracemalloc.start()
    found = reader.read(Output(log, Text(tmp_path / "empty", "empty"), tables={"y": log}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.values, peak < 15_000_000) == ({"gain": 3, "noise": 7, "y": 2.5}, True)


NAMES = st.sampled_from(["energy", "Cd", "loss", "v(out)", "peak stress", "T"])
STYLES = st.sampled_from(["{!r}", "{:.6e}", "{:.3f}", "{:12.5E}", "{:.0f}", "{:+.4g}"])
NUMBERS = st.builds(str.format, STYLES, st.floats(-1e6, 1e6))
LABELS = ["{0} = {1}", "{0}={1}", "{0}: {1}", "  {0}   {1}", "{1} {0}", "{0}\t{1}", "{0} = {1} m/s", "{0} [m] = {1}"]
LABELS += [
    "step 3 {0} = {1} +/- 0.5",
    "a=1 {0}={1} b=2",
    "{0}: MAX(v(x))={1} FROM 0 TO 1",
    '  "{0}": {1},',
    "| {0} | {1} |",
]
LONGER_NAMES = ["kinetic {}", "{} error", "max_{}", "{}_0", "{}2", "d{}", "val/{}", "{}(f)", "old {} sum"]
OTHER_LINES = [
    "",
    "-----",
    "Total wall time: 0:01:07",
    "done in {} s",
    "{}",
    "{} 17",
    "1.5 +/- {}",
    "# mesh : {}",
    "End",
]


@st.composite
def tables(draw, headings, last_cells=None):
    """Return the lines of a table with these headings. `last_cells` has numbers for its last row, by heading."""
    delimiter = draw(st.sampled_from([",", ", ", "\t", ";", "   ", " | "]))
    headings = draw(st.permutations(headings))
    rows = [[draw(NUMBERS).strip() for _ in headings] for _ in range(draw(st.integers(1, 3)))]
    rows[-1] = [(last_cells or {}).get(heading, cell).strip() for heading, cell in zip(headings, rows[-1], strict=True)]
    rule = draw(st.sampled_from([[], ["-" * 20]]))
    return [draw(st.sampled_from(["", "# ", "%"])) + delimiter.join(headings), *rule, *map(delimiter.join, rows)]


@st.composite
def distractions(draw, name):
    """Return lines with other numbers, under other names that resemble this one."""
    others = [template.format(name) for template in LONGER_NAMES] + ["time", "mass"]
    labelled = st.builds(lambda *parts: [str.format(*parts)], st.sampled_from(LABELS), st.sampled_from(others), NUMBERS)
    unlabelled = st.builds(lambda *parts: ["note", str.format(*parts)], st.sampled_from(OTHER_LINES), NUMBERS)
    table = st.lists(st.sampled_from(others), min_size=2, max_size=4, unique=True).flatmap(tables)
    return [line for lines in draw(st.lists(labelled | unlabelled | table, max_size=4)) for line in lines]


@st.composite
def outputs(draw):
    name = draw(NAMES)
    number = draw(NUMBERS)
    is_table = draw(st.booleans())
    if is_table:
        others = st.sampled_from([template.format(name) for template in LONGER_NAMES] + ["time"])
        lines = draw(tables([name, *draw(st.lists(others, min_size=1, max_size=3, unique=True))], {name: number}))
    else:
        label = draw(st.sampled_from(LABELS))
        lines = [label.format(name, each) for each in [*draw(st.lists(NUMBERS, max_size=2)), number]]
    lines = [*draw(distractions(name)), *lines, *draw(distractions(name))]
    return draw(st.sampled_from(["\n", "\r\n"])).join(lines), name, float(number), is_table


@st.composite
def unfinished_outputs(draw):
    """Return an output whose last word on a name is a list or a broken row, after a plain value."""
    name = draw(NAMES)
    first, second, third = (draw(NUMBERS).strip() for _ in range(3))
    gap = draw(st.sampled_from([" ", ", ", ",", " -> ", " * "]))
    broken = draw(st.sampled_from(["N/A", "failed", "*****", "", "1.2k"]))
    lines = draw(
        st.sampled_from(
            [
                [f"{name} = {first}", f"{name} = {second}{gap}{third}"],
                [f"{name} = {first}", f"{name} = {broken}", "End"],
                [f"step  {name}", f"0.1  {first}", f"0.25  {second}", f"0.31  {broken}", "End"],
            ]
        )
    )
    return "\n".join([*draw(distractions(name)), "note", *lines]), name


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(unfinished_outputs())
def test_no_earlier_value_and_no_part_of_a_list_stands_in(output):
    with pytest.raises(Unclear):
        read(*output)


def test_the_exact_name_gives_the_right_value_or_none():
    outcomes = []

    @settings(max_examples=400, derandomize=True, deadline=None, database=None)
    @given(outputs())
    def check(output):
        content, name, number, is_table = output
        readers = [lambda: read(content, name)[0]]
        if is_table:
            readers.append(lambda: column(content, name))
        for reader in readers:
            try:
                assert reader() == number
                outcomes.append(True)
            except Unclear:
                outcomes.append(False)

    check()
    assert np.mean(outcomes) > 0.8  # a reader that refused everything would pass the rest

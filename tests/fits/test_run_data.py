from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit, least_squares

from eda_samplers import load
from eda_samplers.cli.arguments.run import LOSSES
from eda_samplers.cli.main import main
from eda_samplers.fitting import losses
from eda_samplers.fitting.summary import current_summary
from eda_samplers.sheets.options import ReadingOptions
from eda_samplers.simulators.comparison import simulated_at
from eda_samplers.simulators.measured import ColumnChoices, read_measured
from eda_samplers.simulators.reading.text import Text

TIMES = np.linspace(0.13, 3.9, 12)
ERRORS = np.linspace(0.02, 0.06, 12)
NOISE = np.random.default_rng(0).normal(0, ERRORS, (2, 12))
SIMULATOR = """BEGIN {
    print "solver 1.0"; print "made time left"
    for (t = 0; t < 4.01; t += 0.05) printf "%.12g %.3f %.12g\\n", a * (1 - exp(-k * t)), t, a * exp(-k * t)
}"""


def curves(times, a, k):
    return np.concatenate([a * np.exp(-k * times), a * (1 - np.exp(-k * times))])


MEASURED = curves(TIMES, 2, 0.7) + NOISE.ravel()


@pytest.fixture(autouse=True)
def _in_a_new_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["init", "run.eda", "--float", "a", "0", "5", "--float", "k", "0.1", "2", "--seed", "0"])
    Path("model.awk").write_text(SIMULATOR)
    table = np.column_stack([TIMES, MEASURED[:12], ERRORS, MEASURED[12:], ERRORS])
    np.savetxt("data.csv", table, delimiter=",", header="time,left,left_err,made,sigma", comments="")


def run(*flags, budget=25):
    command = ["awk", "-v", "a={a}", "-v", "k={k}", "-f", "model.awk"]
    return main(["run", "run.eda", "--budget", str(budget), *flags, "--", *command])


def summary():
    return current_summary(load("run.eda").internals.record)


def test_curves_are_fitted_by_heading_and_status_leads_with_them(capsys):
    run("--data", "data.csv", "--absolute-sigma", "--profiles", "--jobs", "2")
    x, covariance = curve_fit(curves, TIMES, MEASURED, sigma=np.tile(ERRORS, 2), absolute_sigma=True)
    stderr = np.sqrt(covariance.diagonal())
    fit = summary()
    np.testing.assert_allclose([fit.row, fit.stderr], [x, stderr], rtol=2e-3)
    np.testing.assert_allclose(np.diff(fit.intervals).ravel(), 2 * stats.norm.ppf(0.975) * stderr, rtol=0.02)
    printed = capsys.readouterr()
    assert str(fit) in printed.out
    assert "sigma is the error of made" in printed.err

    evaluations = load("run.eda").n_evaluations
    run("--data", "data.csv", "--absolute-sigma", "--profiles")
    assert load("run.eda").n_evaluations == evaluations
    capsys.readouterr()
    main(["status", "run.eda"])
    assert capsys.readouterr().out.startswith(str(fit))
    for other in (["--data", "data.csv", "--loss", "huber"], []):
        assert run(*other, budget=500)
        assert "results of other --data" in capsys.readouterr().err


def test_a_simulators_own_residuals_take_a_loss():
    Path("model.awk").write_text(
        'BEGIN { printf "%.15g %.15g %.15g %.15g %.15g", a - 1, a - 1.2, a - 0.9, a - 5, k - 1 }'
    )
    run("--residuals", "--errors", "--sigma", "0.1", "--loss", "soft_l1", "--f-scale", "2", budget=50)
    theirs = least_squares(lambda a: (a - [1, 1.2, 0.9, 5]) / 0.1, 1, loss="soft_l1", f_scale=2)
    np.testing.assert_allclose(summary().row, [theirs.x[0], 1], rtol=1e-3)
    assert tuple(losses.LOSSES) == LOSSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,left\n1,1\n4.2,0.1\n", "the data reach 4.2; nothing is extrapolated"),
        ("time,lift\n1,1\n2,0.5\n", "no column 'lift'"),
        ("t,left\n1,1\n2,0.5\n", "the abscissa of the data, 't', is no column"),
        ("time,left,sigma\n1,1,0.1\n2,0.5,0\n", "row 3, column 'sigma': an error must be a positive"),
        ("time,left,sigma,made\n1,1,0.1,1\n2,0.5,0.1,2\n", "made has no column of errors"),
        ("time,left\n1,1\n2,high\n3,0.2\n", "row 3, column 'left'"),
        ("time,left\n1,1\n,0.5\n3,0.2\n", "the abscissa is missing"),
    ],
)
def test_what_cannot_be_compared_costs_no_budget(text, message, capsys):
    Path("data.csv").write_text(text)
    assert run("--data", "data.csv")
    assert message in capsys.readouterr().err
    assert load("run.eda").n_evaluations == 0


def compared(measured, simulated, **choices):
    Path("measured.csv").write_text(measured)
    Path("out.txt").write_text(simulated)
    sheet = read_measured("measured.csv", ColumnChoices(**choices), ReadingOptions())
    return sheet, simulated_at(sheet, [Text(Path("out.txt"), "out.txt")]).prediction


def test_gaps_a_falling_sweep_and_a_rounded_end():
    sheet, prediction = compared("x;y;z\n0,3;1;\n0,15;;2\n9;;\n0;3;NaN\n", "x,z,y\n0.29999999,3,6\n0.2,2,4\n0,0,0\n")
    np.testing.assert_array_equal(np.isnan(sheet.values), [[0, 1], [1, 0], [0, 1]])
    np.testing.assert_allclose(prediction, [[6, 3], [3, 1.5], [0, 0]], rtol=1e-6)


def test_stated_columns_and_a_repeated_abscissa():
    measured = "run,y,x,dy\n1,5,1.5,0.1\n2,7,2.5,0.2\n"
    simulated = "x w x y\n0 9 1 10\n1 9 2 20\n2 9 3 30\n"
    sheet, prediction = compared(measured, simulated, abscissa="x", errors=("dy",), ignored=("run",))
    np.testing.assert_allclose(np.c_[prediction, sheet.errors], [[15, 0.1], [25, 0.2]])


def test_a_family_of_sweeps_is_matched_in_order_and_checked():
    simulated = "x bias y\n" + "".join(f"{x} {bias} {x * bias}\n" for bias in (1, 2) for x in range(4))
    measured = "x,bias,y\n0.5,1,0\n2.5,1,1\n0.5,{0},2\n1.5,{0},3\n"
    sheet, prediction = compared(measured.format(2), simulated)
    assert (sheet.headings, prediction.ravel().tolist()) == (["y"], [0.5, 2.5, 1, 3])
    with pytest.raises(ValueError, match="measured at bias = 3, but simulated at 2"):
        compared(measured.format(3), simulated)
    with pytest.raises(ValueError, match="2 sweeps of x, but the data have 1"):
        compared("x,y\n0.5,1\n1.5,2\n", simulated)


@pytest.mark.parametrize(
    "simulated", ["x y\n0 0\n1 nan\n2 2\n3 3\n", "x y\n0 0\n1 1\n2 2\n3\n", "x y\n0 0\n1 1\n2 nan\n"]
)
def test_a_broken_table_is_a_failure(simulated):
    with pytest.raises(ValueError, match=r"lacks a number|does not fit|nothing is extrapolated"):
        compared("x,y\n0.5,1\n1.5,2\n", simulated)

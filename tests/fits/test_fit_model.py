import json
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from scipy.optimize import curve_fit, least_squares

from eda_samplers import TAMEDA, ErrorBars, FitData, Int, Profiles, fit_model, load, minimize, plots
from eda_samplers.cli.main import main

matplotlib.use("agg")

TIMES = np.linspace(0, 5, 30)
TRUTH = [2.5, 0.7, 0.3]
BOUNDS = [(0, 10), (0, 5), (-2, 2)]
SIGMA = np.linspace(0.03, 0.12, len(TIMES))
QUICK = {"budget": 70, "seed": 0}


def curve(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def model(x):
    return curve(TIMES, *x)


DATA = model(TRUTH) + np.random.default_rng(0).normal(0, SIGMA)
COVARIANCE = np.outer(SIGMA, SIGMA) * 0.6 ** np.abs(np.subtract.outer(range(30), range(30)))


@pytest.mark.parametrize("sigma", [None, 0.3, SIGMA, COVARIANCE])
@pytest.mark.parametrize("absolute_sigma", [False, True])
def test_sigma_means_what_it_does_in_curve_fit(sigma, absolute_sigma):
    fit = fit_model(model, DATA, BOUNDS, sigma=sigma, absolute_sigma=absolute_sigma, **QUICK)
    theirs = np.full(30, sigma) if isinstance(sigma, float) else sigma
    x, covariance = curve_fit(curve, TIMES, DATA, TRUTH, sigma=theirs, absolute_sigma=absolute_sigma)
    stderr = np.sqrt(covariance.diagonal())
    assert (np.abs(fit.x - x) < 0.01 * stderr).all()
    np.testing.assert_allclose(fit.stderr, stderr, rtol=2e-3)
    np.testing.assert_allclose(fit.correlation, covariance / np.outer(stderr, stderr), atol=2e-3)
    np.testing.assert_array_equal(fit.best_fit, model(fit.x))
    np.testing.assert_allclose([np.sum(fit.residuals**2), 27 * fit.reduced_chi_square], fit.fun)
    assert (fit.intervals, fit.nfev) == (None, 70 + 8)


def test_gaps_are_left_out_but_get_a_prediction_and_a_band():
    data = np.where((TIMES > 1) & (TIMES < 2), np.nan, DATA)
    kept = ~np.isnan(data)
    fit = fit_model(model, data, BOUNDS, sigma=np.where(kept, SIGMA, np.nan), **QUICK)
    x, covariance = curve_fit(curve, TIMES[kept], data[kept], TRUTH, sigma=SIGMA[kept])
    slopes = np.array([np.exp(-x[1] * TIMES), -x[0] * TIMES * np.exp(-x[1] * TIMES), np.ones(30)])
    reach = stats.t.ppf(0.975, kept.sum() - 3) * np.sqrt(np.sum(slopes * (covariance @ slopes), axis=0))
    np.testing.assert_allclose(fit.confidence_band - fit.best_fit, [-reach, reach], rtol=3e-3)
    np.testing.assert_allclose(fit.residuals, (model(fit.x) - data) / SIGMA)


def test_complex_data_count_as_their_two_parts():
    def impedance(x):
        return x[0] / (1 + 1j * TIMES * x[1])

    data = impedance([2, 0.8]) + np.random.default_rng(0).normal(0, 0.05, (30, 2)) @ [1, 1j]
    fit = fit_model(impedance, data, [(0, 5), (0, 5)], **QUICK)
    x, covariance = curve_fit(lambda _, *x: impedance(x).view(float), None, data.view(float), [2, 1])
    np.testing.assert_allclose([fit.x, fit.stderr], [x, np.sqrt(covariance.diagonal())], rtol=2e-3)
    assert fit.confidence_band.shape == (2, 30)
    assert len(plots.plot_fit(fit).get_legend().get_texts()) == 2
    pyplot.close("all")


def cubic_root_loss(z):
    return np.array([3 * ((1 + z) ** (1 / 3) - 1), (1 + z) ** (-2 / 3), -2 / 3 * (1 + z) ** (-5 / 3)])


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan", cubic_root_loss])
def test_a_loss_means_what_it_does_in_least_squares(loss):
    data = DATA + np.isin(range(30), [4, 17]) * 3
    fit = fit_model(model, data, BOUNDS, sigma=SIGMA, absolute_sigma=True, loss=loss, f_scale=2, budget=200, seed=0)
    theirs = least_squares(lambda x: (model(x) - data) / SIGMA, TRUTH, loss=loss, f_scale=2, ftol=1e-12)
    np.testing.assert_allclose(fit.fun, 2 * theirs.cost, rtol=1e-5)
    np.testing.assert_allclose(fit.stderr, np.sqrt(np.linalg.inv(theirs.jac.T @ theirs.jac).diagonal()), rtol=0.01)
    np.testing.assert_allclose(fit.residuals, (model(fit.x) - data) / SIGMA)


def analysed(kind, data, best):
    optimizer = TAMEDA(BOUNDS)
    optimizer.tell(best, residuals=data.residuals(model(best)))
    analysis = kind(optimizer, data)
    while not analysis.done:
        points = analysis.ask()
        analysis.tell(points, predictions=[model(x) for x in points])
    return analysis.summary


@pytest.mark.parametrize("loss", ["soft_l1", "cauchy"])
def test_outliers_do_not_inflate_the_errors_of_a_robust_fit(loss):
    rng = np.random.default_rng(0)
    scores = []
    for _ in range(100):
        data = model(TRUTH) + rng.normal(0, 0.05, 30)
        data[rng.choice(range(3, 30), 2, replace=False)] += [3, -3]
        best = least_squares(lambda x, data=data: model(x) - data, TRUTH, loss=loss, f_scale=0.1).x
        summary = analysed(ErrorBars, FitData(data, loss=loss, f_scale=0.1), best)
        scores.append((best - TRUTH) / summary.stderr)
    assert 0.85 < np.std(scores) < 1.25


@pytest.mark.slow
def test_intervals_and_bands_cover_the_truth():
    rng = np.random.default_rng(0)
    intervals = []
    bands = []
    for _ in range(200):
        data = model(TRUTH) + rng.normal(0, 0.2, 30)
        summary = analysed(Profiles, FitData(data), curve_fit(curve, TIMES, data, TRUTH)[0])
        intervals.append((summary.intervals[:, 0] < TRUTH) & (summary.intervals[:, 1] > TRUTH))
        bands.append((summary.confidence_band[0] < model(TRUTH)) & (model(TRUTH) < summary.confidence_band[1]))
    assert 0.92 <= np.mean(intervals) <= 0.98
    assert 0.92 <= np.mean(bands) <= 0.98


def test_the_table_says_what_to_believe():
    def saturating(x):
        return x["top"] * TIMES / (x["half"] + TIMES) + x["floor"]

    data = saturating({"top": 5, "half": 9, "floor": 1}) + np.random.default_rng(0).normal(0, 0.1, 30)
    bounds = {"top": (0, 100), "half": (0.1, 100), "floor": (-5, 5)}
    fit = fit_model(saturating, data, bounds, sigma=0.02, profiles=True, **QUICK)
    lines = str(fit).splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["parameter", "top", "half", "floor"]
    assert ["believe the interval" in line for line in lines[1:4]] == [True, True, False]
    assert f"  top and half: {fit.correlation[0, 1]:+.3f}" in lines
    assert f"reduced chi-square: {fit.reduced_chi_square:.4g}, with 27 degrees of freedom" in lines
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert "errors are too small" in str(fit_model(saturating, data, bounds, sigma=0.02, absolute_sigma=True, **QUICK))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": lambda x: model(x)[:, None]}, r"shape of the data, \(30,\), but it gave \(30, 1\)"),
        ({"model": lambda x: 1.0}, "shape of the data"),
        ({"sigma": SIGMA[1:]}, "sigma must be one number or have the shape"),
        ({"sigma": np.arange(30)}, r"positive and finite, but is 0.0 at index \[0\]"),
        ({"sigma": np.ones((30, 30))}, "positive definite"),
        ({"xdata": TIMES[1:]}, "xdata must have"),
        ({"data": np.full(30, np.nan)}, "no measurement"),
        ({"data": np.full(30, np.inf)}, "infinite"),
        ({"data": ["a"] * 30}, "data must be an array of numbers"),
        ({"loss": "l1"}, "loss must be"),
        ({"loss": np.sqrt}, "two derivatives"),
        ({"f_scale": 0}, "f_scale must be"),
        ({"maximize": True}, "takes no maximize"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_model(**({"model": model, "data": DATA, "bounds": BOUNDS} | arguments))


def test_workers_arguments_and_failures():
    def failing(x, factor):
        return None if x[1] > 3 else factor * model(x)

    alone = fit_model(model, DATA, BOUNDS, profiles=True, **QUICK)
    with ThreadPoolExecutor(3) as pool:
        threads = fit_model(failing, 2 * DATA, BOUNDS, args=(2,), workers=pool, profiles=True, **QUICK)
    batches = fit_model(lambda x: curve(TIMES[:, None], *x), DATA, BOUNDS, vectorized=True, profiles=True, **QUICK)
    np.testing.assert_allclose(threads.intervals, alone.intervals, atol=2e-3)
    np.testing.assert_allclose(batches.intervals, alone.intervals, atol=2e-3)


def test_a_checkpoint_resumes_the_profiles_and_refuses_other_data(tmp_path):
    arguments = {"profiles": True, "checkpoint": tmp_path / "fit.eda", **QUICK}
    calls = []

    def interrupted(x):
        calls.append(x)
        if len(calls) == 110:
            raise KeyboardInterrupt
        return model(x)

    stopped = fit_model(interrupted, DATA, BOUNDS, **arguments)
    assert (stopped.reason, stopped.intervals) == ("interrupted", None)
    assert "not measured" in str(stopped)
    resumed = fit_model(interrupted, DATA, BOUNDS, **arguments)
    unbroken = fit_model(model, DATA, BOUNDS, profiles=True, **QUICK)
    np.testing.assert_array_equal(resumed.intervals, unbroken.intervals)
    fit_model(interrupted, DATA, BOUNDS, **arguments)
    assert len(calls) == unbroken.nfev + 1
    for other in ({"data": DATA + 0.01}, {"sigma": 2}, {"loss": "huber"}):
        with pytest.raises(ValueError, match="not of a fit to these data"):
            fit_model(model, bounds=BOUNDS, **({"data": DATA} | arguments | other))


def test_the_time_limit_also_ends_the_errors(monkeypatch):
    clock = [0.0]

    def residuals(x):
        clock[0] += 1
        return model(x) - DATA

    monkeypatch.setattr(time, "time", lambda: clock[0])
    result = minimize(residuals, BOUNDS, residuals=True, errors=True, budget=20, max_time=22, seed=0)
    assert (result.reason, result.nfev, result.stderr) == ("time", 22, None)


@pytest.fixture(scope="module")
def saved_fit(tmp_path_factory):
    def two_curves(x):
        values = curve(TIMES, *x.values())
        return np.column_stack([values, 2 * values])

    path = tmp_path_factory.mktemp("fit") / "fit.eda"
    data = pd.DataFrame({"in $": DATA, "<b>out": 2 * model(TRUTH)})
    bounds = dict(zip(["height", "<i>rate", "floor"], BOUNDS, strict=True))
    xdata = pd.Series(TIMES, name="time")
    return path, fit_model(two_curves, data, bounds, xdata=xdata, profiles=True, checkpoint=path, **QUICK)


def test_the_plots_draw_the_fits_own_numbers(saved_fit):
    path, fit = saved_fit
    ax = plots.plot_fit(load(path))
    assert any(np.array_equal(line.get_xydata(), np.c_[TIMES, fit.best_fit[:, 1]]) for line in ax.lines)
    assert (ax.get_xlabel(), ax.get_legend().get_texts()[0].get_text()) == ("time", r"in \$")
    np.testing.assert_array_equal(plots.plot_residuals(fit).lines[1].get_ydata(), fit.residuals[:, 0])
    assert plots.plot_correlations(fit).images[0].get_array()[1, 0] == fit.correlation[2, 0]
    (ax,) = plots.plot_profiles(fit, ["floor"])
    settings, rises = ax.lines[0].get_data()
    np.testing.assert_allclose(np.interp(fit.intervals[2], settings, rises), stats.f.ppf(0.95, 1, 57), rtol=0.01)
    with pytest.raises(ValueError, match="has no profile"):
        plots.plot_profiles(fit, ["depth"])
    with pytest.raises(ValueError, match="needs a fit's errors"):
        plots.plot_fit(TAMEDA(BOUNDS))
    pyplot.close("all")


def test_status_and_report_lead_with_the_fit_until_it_is_outdated(saved_fit, tmp_path, capsys):
    path, fit = saved_fit
    main(["status", str(path)])
    assert capsys.readouterr().out.startswith(str(fit.summary))
    main(["status", str(path), "--json"])
    assert json.loads(capsys.readouterr().out)["fit"]["parameters"]["floor"]["interval"] == fit.intervals[2].tolist()
    main(["report", str(path), "-o", str(tmp_path / "page.html")])
    first_section = (tmp_path / "page.html").read_text("utf-8").split("<h2>")[1]
    assert (first_section.count("<img"), "&lt;i&gt;rate" in first_section) == (4, True)

    optimizer = load(path)
    optimizer.tell({"height": 1, "<i>rate": 1, "floor": 0}, residuals=np.zeros(60))
    optimizer.save(tmp_path / "later.eda")
    main(["status", str(tmp_path / "later.eda")])
    assert capsys.readouterr().out.startswith("the fit has changed since")


@pytest.mark.parametrize(
    ("bounds", "count", "arguments", "has_interval"),
    [
        ([(0, 10), (0.7, 0.7), (0.3, 0.3)], 30, {"history": False}, [True, False, False]),
        ([Int(0, 5), Int(0, 2), Int(0, 1)], 30, {}, [False] * 3),
        (BOUNDS, 3, {}, [False] * 3),
        (BOUNDS, 1, {"sigma": 0.1, "absolute_sigma": True}, [True] * 3),
        (BOUNDS, 30, {"constraints": {"type": "ineq", "fun": lambda x: 0.71 - x[1]}}, [True] * 3),
    ],
)
def test_degenerate_fits_end_with_a_table(bounds, count, arguments, has_interval):
    fit = fit_model(lambda x: model(x)[:count], DATA[:count], bounds, profiles=True, **QUICK, **arguments)
    assert ((fit.intervals[:, 0] <= fit.x) & (fit.x <= fit.intervals[:, 1])).tolist() == has_interval
    np.testing.assert_array_equal(fit.best_fit, model(fit.x)[:count])
    assert str(fit).startswith("parameter")


@pytest.mark.parametrize("kind", [ErrorBars, Profiles])
def test_a_failure_at_the_best_point_can_be_made_good(kind):
    data = FitData(DATA)
    optimizer = TAMEDA(BOUNDS)
    optimizer.tell(TRUTH, residuals=data.residuals(model(TRUTH)))
    analysis = kind(optimizer, data)
    with pytest.raises(ValueError, match="failed at the best point"):
        analysis.tell(analysis.ask(), predictions=[None])
    analysis.tell(TRUTH, predictions=model(TRUTH))
    assert len(analysis.ask()) == 1

"""What `status` and `report` find in a run, checked against values that are known beforehand."""

import json
import re

import numpy as np
import pytest
from matplotlib import pyplot

from eda_samplers import EMNA, TAMEDA, Categorical, Float, Linear, plots
from eda_samplers.cli.main import main
from eda_samplers.report import page
from eda_samplers.report.data import status_data
from eda_samplers.report.text import status_text
from eda_samplers.study.finding_types import Trend
from eda_samplers.study.findings import results_table
from eda_samplers.study.study import Study
from eda_samplers.study.trend import trend_of

RELEASED_KEYS = {
    *("algorithm", "maximize", "evaluations", "failed", "best", "evaluations_since_best", "improving", "pending"),
    *("recommendation", "importances", "likely_to_pay", "models", "excluded"),
}
KEYS_OF_A_BEST = {"feasible", "replicates_of_best", "constraints", "expected_gain"}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def findings_of(optimizer):
    return Study("run.eda", optimizer).findings()


def text_of(optimizer):
    return status_text(findings_of(optimizer))


def with_results(values, settings=None, constraints=None, **arguments):
    """A run over one parameter, with these results at distinct settings unless `settings` are given."""
    optimizer = EMNA({"a": (0, 1)}, seed=0, **arguments)
    if settings is None:
        settings = np.random.default_rng(0).random(len(values))
    optimizer.tell([{"a": setting} for setting in settings], values, constraints=constraints)
    return optimizer


@pytest.fixture
def status_json(tmp_path, capsys):
    def call(optimizer):
        optimizer.save(tmp_path / "run.eda")
        assert main(["status", str(tmp_path / "run.eda"), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return call


def test_the_json_of_a_run_without_a_success(status_json):
    optimizer = with_results([None, None])
    pending = optimizer.ask()
    assert status_json(optimizer) == dict.fromkeys([*RELEASED_KEYS, "trend"]) | {
        "algorithm": "EMNA",
        "maximize": False,
        "evaluations": 2,
        "failed": 2,
        "pending": [{"id": 3, **pending}],
        "models": {},
        "excluded": {},
    }


def test_the_json_of_one_objective(status_json):
    optimizer = with_results([1, 8, None, 6], settings=[0.1, 0.5, 0.5, 0.5], maximize=True)
    optimizer.change_space({"a": (0.2, 1)})
    data = status_json(optimizer)
    assert data.keys() >= RELEASED_KEYS | KEYS_OF_A_BEST
    assert data["best"] == {"id": 2, "a": 0.5, "result": 8}
    assert data["replicates_of_best"] == {"count": 2, "mean": 7}
    assert data["recommendation"] == {"settings": {"a": 0.5}, "expected": None, "deviation": None}
    assert (data["maximize"], data["feasible"], data["failed"]) == (True, True, 1)
    assert (data["evaluations_since_best"], data["improving"], data["likely_to_pay"]) == (2, True, True)
    assert list(data["excluded"]) == ["1"]


def test_the_json_of_several_objectives(status_json):
    goals = {"gain": "max", "cost": "min"}
    data = status_json(with_results([[1, 1], [3, 2], [2, 3]], settings=[0.1, 0.2, 0.3], objectives=goals))
    assert data.keys() == RELEASED_KEYS | {"front", "trend"}
    assert data["maximize"] == [True, False]
    assert data["front"] == [{"id": 2, "a": 0.2, "gain": 3, "cost": 2}, {"id": 1, "a": 0.1, "gain": 1, "cost": 1}]
    assert data["evaluations_since_best"] == 1


def test_the_models_figures_are_those_of_the_optimizer(status_json):
    rng = np.random.default_rng(0)
    points = rng.random((20, 2))
    optimizer = EMNA([(0, 1)] * 2, objectives={"u": "min", "v": "min"})
    optimizer.tell(points, points * [1, 3] + rng.normal(0, 0.05, (20, 2)))
    data = status_json(optimizer)
    assert data["importances"] == pytest.approx(optimizer.importances())
    assert data["models"]["v"]["importances"] == pytest.approx(optimizer.importances("v"))
    assert data["models"]["v"]["r2"] == pytest.approx(optimizer.cross_validate("v").r2)
    assert data["models"]["v"]["coverage"] == optimizer.cross_validate("v").coverage
    assert [point["u"] for point in data["predicted_front"]] == pytest.approx(optimizer.predicted_front.values[:, 0])
    assert "what matters for v: x[1] " in text_of(optimizer)


def test_the_recommendations_interval_is_that_of_the_true_value():
    settings = np.linspace(0, 1, 20)
    optimizer = with_results(10 * (settings - 0.6) ** 2 + np.random.default_rng(0).normal(0, 0.2, 20), settings)
    findings = findings_of(optimizer)
    mean, deviation = optimizer.predict(optimizer.recommend(), noise=False)
    expected, error = re.search(r"expect (\S+) ± (\S+) \(95%\)", status_text(findings)).groups()
    assert findings.recommendation.point.settings == optimizer.recommend()
    assert float(expected) == pytest.approx(mean, abs=0.01)
    assert float(error) == pytest.approx(1.96 * deviation, rel=0.06)


@pytest.mark.parametrize("is_feasible", [True, False])
def test_exact_results_are_reported_as_measured(is_feasible):
    settings = np.tile([0, 0.25, 0.5, 0.75, 1], 2)
    excess = -1 if is_feasible else 1
    constraints = [{"heat": excess + abs(setting - 0.5)} for setting in settings]
    findings = findings_of(with_results(3 + (settings - 0.5) ** 2, settings, constraints))
    data = status_data(findings)
    assert data["recommendation"] == {"settings": {"a": 0.5}, "expected": 3, "deviation": 0}
    heat = {"low": None, "high": 0, "at_best": excess, "expected": excess, "deviation": 0, "probability": is_feasible}
    assert data["constraints"] == {"heat": heat}
    assert "the results are exact" in status_text(findings)
    assert ("breaks a constraint" in status_text(findings)) != is_feasible


def test_a_fit_is_exact_without_replicates_and_promises_no_gain():
    optimizer = EMNA([(0, 1)])
    points = np.linspace(0, 1, 12)[:, None]
    optimizer.tell(points, residuals=points - [0.3, 0.5])
    findings = findings_of(optimizer)
    assert findings.recommendation.estimate.is_exact
    assert findings.recommendation.estimate.mean == optimizer.best_value
    assert findings.progress.expected_gain is None


@pytest.mark.parametrize(
    ("before", "after", "old", "new"),
    [(Categorical(["A", "B"]), Categorical(["B"]), "A", "B"), (Float(1, 2), Float(2, 2), 1, 2)],
)
def test_a_result_with_another_value_of_a_fixed_parameter_is_no_replicate(before, after, old, new):
    optimizer = TAMEDA({"heat": (20, 100), "substrate": before}, maximize=True)
    optimizer.tell([{"heat": 60, "substrate": substrate} for substrate in (old, new, new)], [50, 12, 10])
    optimizer.change_space({"heat": (20, 100), "substrate": after})
    assert "mean of its 2 replicates: 11\n" in text_of(optimizer)


@pytest.mark.parametrize(
    ("values", "trend"),
    [
        ([5], Trend.UNKNOWN),
        ([1, 5, 6, 7], Trend.STALLED),
        ([5, 1, 6, 7], Trend.STALLED),
        ([5, 6, 1, 7], Trend.IMPROVING),
        ([None, None, 9, None], Trend.IMPROVING),
        ([1, 50, 60, 70, 0.999, 80], Trend.NEGLIGIBLE),
        ([*range(2, 50), 1, *range(2, 16)], Trend.IMPROVING),
        ([*range(2, 50), 1, *range(2, 17)], Trend.STALLED),
        (0.5 ** np.arange(100), Trend.IMPROVING),
    ],
)
@pytest.mark.parametrize("maximize", [False, True])
def test_the_trend_of_one_objective(values, trend, maximize):
    values = np.array(values, float)
    optimizer = with_results(-values if maximize else values, maximize=maximize)
    assert trend_of(optimizer.internals.record) is trend


@pytest.mark.parametrize(
    ("latest", "trend"), [([9, 9], Trend.STALLED), ([2, 2], Trend.IMPROVING), ([0.9999, 5], Trend.NEGLIGIBLE)]
)
def test_the_trend_of_a_front(latest, trend):
    optimizer = with_results([[1, 5], [5, 1], [7, 7], latest], objectives=2)
    assert trend_of(optimizer.internals.record) is trend


def test_coming_nearer_to_feasibility_is_an_improvement():
    optimizer = with_results([1, 2, 3, 4], constraints=[4, 3, 2, 1])
    assert trend_of(optimizer.internals.record) is Trend.IMPROVING


def test_the_text_calls_only_an_improvement_one():
    assert "\nstill improving: 0 evaluations since the best\n" in text_of(with_results([3, 2, 1]))
    assert "\nnot improving lately: 2 evaluations since the best\n" in text_of(with_results([1, 2, 3]))
    lucky = with_results([2, 5, 1], settings=[0.5, 0.9, 0.5])
    assert "\nnot improving lately: 0 evaluations since the best, and that only repeated" in text_of(lucky)


def test_an_exhausted_space_does_not_pay():
    optimizer = EMNA({"a": Categorical(["u", "v"])})
    optimizer.tell([{"a": "u"}, {"a": "v"}], [2, 1])
    assert text_of(optimizer).endswith("since the best\nmore experiments are unlikely to pay\n")


@pytest.mark.parametrize("kind", ["skewed", "linear", "noise"])
def test_the_text_and_the_plot_give_the_same_r2(kind):
    rng = np.random.default_rng(2)
    settings = rng.random(30)
    noise = rng.normal(0, 1, 30)
    values = {"skewed": np.exp(7 * settings + 0.6 * noise), "linear": settings + 0.1 * noise, "noise": noise}
    optimizer = with_results(values[kind], settings)
    text = text_of(optimizer)
    title = plots.plot_validation(optimizer).get_title()
    plotted, *on_log_scale = re.findall(r"R² = (-?\d+\.\d+)", title)
    assert float(plotted) == pytest.approx(optimizer.cross_validate().r2, abs=0.005)
    assert f"it explains {max(float(plotted), 0):.0%} of" in text
    assert (f"(R² = {plotted})" in text) == (float(plotted) < 0)
    assert re.findall(r"log scale.*R² = (-?\d+\.\d+)", text) == on_log_scale
    assert bool(on_log_scale) == (kind == "skewed")


@pytest.mark.parametrize("noise", [0, 0.2])
def test_the_text_and_the_plot_agree_on_a_predicted_front(noise):
    settings = np.tile([0.1, 0.5, 0.9], 2)
    values = np.column_stack([settings, 1 - settings]) + np.random.default_rng(0).normal(0, noise, (6, 2))
    optimizer = with_results(values, settings, objectives=2)
    _, labels = plots.plot_front(optimizer).get_legend_handles_labels()
    assert ("predicted front" in labels) == ("by predicted values" in text_of(optimizer)) == (noise > 0)


def test_long_lists_are_cut_short():
    settings = np.linspace(0, 1, 30)
    optimizer = with_results(np.column_stack([settings, -settings]), settings, objectives=2)
    optimizer.ask(21)
    text = text_of(optimizer)
    assert "49, 50, ...; `ask --pending` lists them)" in text
    assert "front: 30 points, 20 of them shown\n  id 1: " in text
    assert "  id 30: result_0 = 1, result_1 = -1 at a = 1\n" in text


def page_of(optimizer):
    return page.report_page("run", findings_of(optimizer), results_table(optimizer.internals.record), optimizer)


def test_a_long_table_keeps_the_best_and_the_latest_results(monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 2)
    rows = re.findall(
        r"<tr( class=\"\w+\")?><td>(\d+)</td>.*<td>(\w+)</td></tr>", page_of(with_results([5, 1, None, 7, None]))
    )
    assert rows == [(' class="best"', "2", "1"), ("", "4", "7"), ("", "5", "failed")]


def test_a_report_leaves_out_a_surface_that_does_not_exist():
    optimizer = EMNA({"a": (0, 1), "b": (0, 1)}, rules=[Linear({"a": 1, "b": np.pi}, 1.2345, 1.2345)], seed=0)
    points = optimizer.ask(10)
    optimizer.tell(points, [point["a"] for point in points])
    with pytest.raises(ValueError, match="no surface over"):
        plots.plot_surface(optimizer)
    images = re.findall(r'alt="([^"]*)"', page_of(optimizer))
    assert images == ["Predicted and measured result", "Progress", "Importances", "Effects", "Parallel coordinates"]


def test_a_gain_is_promised_only_by_a_model_that_predicts():
    settings = np.linspace(0, 0.6, 10)
    findings = findings_of(with_results(100 - 10 * settings, settings))
    assert 0.5 < findings.progress.expected_gain < 5  # the line falls by 4 more before the bound
    assert "are likely to pay (the model expects" in status_text(findings)
    noise = np.random.default_rng(1).normal(size=20)
    assert findings_of(with_results(noise)).progress.expected_gain is None


def test_a_constraint_that_is_narrowly_met_is_not_called_certain():
    settings = np.linspace(0, 1, 12)
    excesses = np.resize([-1.1, 0.9], 12)
    (constraint,) = findings_of(with_results(settings, settings, constraints=excesses)).constraints
    assert constraint.at_best == -1.1
    assert 0.05 < constraint.estimate.probability < 0.99


def test_results_outside_the_space_set_no_trend():
    optimizer = with_results([1, 2, 9, 5], settings=[0.1, 0.2, 0.7, 0.8])
    optimizer.change_space({"a": (0.5, 1)})
    assert trend_of(optimizer.internals.record) is Trend.IMPROVING

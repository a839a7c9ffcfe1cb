import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet

from eda_samplers import EMNA, TAMEDA, UMDA, Categorical, Float, Linear, Ordinal, ScreeningEDA, plots
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, MIXED, OPTIMUM, mixed, run, sphere


@pytest.fixture(autouse=True)
def rendered():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def test_convergence_shows_the_best_feasible_value_and_marks_failures():
    optimizer = TAMEDA([(0, 9)])
    optimizer.tell([[0], [1], [2], [3], [4]], [5, None, 1, 3, 4], constraints=[0, 0, 1, 0, 0])
    best, _, infeasible, failed = plots.plot_convergence(optimizer).lines
    assert best.get_xydata().tolist() == [[1, 5], [4, 3], [5, 3]]
    assert (failed.get_xdata().tolist(), infeasible.get_xdata().tolist()) == ([2], [3])


def test_convergence_of_several_runs_is_their_median():
    traces = [plots.Trace([1, 10], [9, last]) for last in (1, 2, 7)]
    assert plots.plot_convergence({"a": traces}, optimum=1).lines[0].get_ydata().tolist() == [8, 1]


def test_heatmap_ends_at_the_best_points_distances():
    optimizer = run(EMNA(BOX, seed=0), sphere, 600)
    powers = plots.plot_coordinates(optimizer, OPTIMUM).collections[0].get_array()
    np.testing.assert_allclose(powers[:, -1], np.log10(np.abs(optimizer.best_x - OPTIMUM) / 10))


def test_contours_hold_their_share_of_the_model_and_change_nothing(name):
    optimizer, twin = (run(ALGORITHMS[name](BOX, seed=0), sphere, 7 if name == "TAMEDA" else 400) for _ in range(2))
    (contours,) = [each for each in plots.plot_model(optimizer).collections if isinstance(each, ContourSet)]
    draws = 10 * optimizer.internals.search.sample_model(4000, np.random.default_rng(1))[:, :2] - 5
    assert contours.get_paths()[1].contains_points(draws).mean() == pytest.approx(0.8, abs=0.05)
    assert optimizer.ask(3).tolist() == twin.ask(3).tolist()


def test_a_wide_model_does_not_stretch_the_axes_past_the_bounds():
    optimizer = run(TAMEDA(BOX, seed=0, preset="paper"), sphere, 100)
    ax = plots.plot_model(optimizer)
    assert np.abs([ax.get_xlim(), ax.get_ylim()]).max() < 5.5
    assert all(ax.viewLim.contains(*point) for point in optimizer.history.x[:, :2])


def test_axes_have_names_log_scales_and_labels():
    optimizer = run(ScreeningEDA(MIXED | {"$a^$": (0, 1)}, seed=0), mixed, 400)
    ax = plots.plot_model(optimizer, ["rate", "cell"])
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yticklabels()[1].get_text()) == ("rate", "log", "b")
    assert plots.plot_coordinates(optimizer).get_yticklabels()[0].get_text() == "rate"
    assert plots.plot_ranking(optimizer).get_yticklabels()[0].get_text().startswith(optimizer.ranking[0])
    with pytest.raises(ValueError, match="not fixed"):
        plots.plot_model(optimizer, ["rate", "fixed"])
    with pytest.raises(ValueError, match="history=False"):
        plots.plot_convergence(TAMEDA(BOX, history=False))


def test_effects_follow_the_function_within_their_bands():
    optimizer, points = EMNA(BOX), np.random.default_rng(0).uniform(-5, 5, (60, 3))
    optimizer.tell(points, 3 * points[:, 0] + points[:, 1])
    (ax,) = plots.plot_effects(optimizer, [0])
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y - y.mean(), 3 * x, atol=0.3)
    assert [label.get_text() for label in plots.plot_ranking(optimizer).get_yticklabels()] == ["x[0]", "x[1]", "x[2]"]


@pytest.mark.filterwarnings("error")
def test_long_labels_stay_whole_and_failures_stay_away_from_the_best():
    labels = ["C" * 40 + middle + "C" * 40 for middle in "NP"]
    optimizer = TAMEDA({"heat": (0, 1), "ligand": Categorical(labels)}, seed=0, maximize=True)
    run(optimizer, lambda point: point["heat"] if point["heat"] > 0.3 else None, 12)
    ax = plots.plot_model(optimizer)
    shown = [label.get_text() for label in ax.get_yticklabels()]
    assert [label.replace("\n", "") for label in shown] == labels
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
    assert plots.plot_convergence(optimizer).lines[-1].get_ydata().max() < 0.1


@pytest.mark.parametrize("count", [2, 3])
def test_the_front_and_its_hypervolume(count):
    optimizer = run(EMNA(BOX, seed=0, objectives=count), lambda x: sphere(x + np.arange(count)[:, None]), 50)
    first = np.ravel(plots.plot_front(optimizer))[0]
    assert sorted(first.lines[-1].get_xydata().tolist()) == sorted(optimizer.front.values[:, :2].tolist())
    volumes = plots.plot_hypervolume(optimizer).lines[0].get_ydata()
    assert (np.diff(volumes) >= -1e-9).all() and volumes[-1] > volumes[0]


@pytest.mark.parametrize("kind", ["effects", "surface", "parallel", "validation", "ranking", "model", "coordinates"])
@pytest.mark.parametrize("is_mixture", [False, True])
def test_plots_of_every_kind_of_space(kind, is_mixture):
    space = {
        "dose": Ordinal([0.1, 0.2, 5]),
        "mode": Categorical(["on", "off"]),
        "gain": Float(0.01, 1, log=True, when={"mode": "on"}),
    }
    rules = []
    if is_mixture:
        space, rules = dict.fromkeys("abc", (0, 1)), [Linear(dict.fromkeys("abc", 1), 1, 1)]
    optimizer = run(
        TAMEDA(space, rules=rules, seed=0), lambda p: p.get("dose", 0) + p.get("gain", 2) + p.get("a", 0), 14
    )
    ax = np.ravel(getattr(plots, f"plot_{kind}")(optimizer))[0]
    ax.figure.canvas.draw()
    assert ax.has_data()
    if kind == "effects" and not is_mixture:
        assert (ax.get_xlabel(), ax.lines[0].get_xdata().tolist()) == ("dose", [0.1, 0.2, 5])


def test_effects_sort_categories_show_results_and_say_what_is_left_out():
    space = {"kind": Categorical(["u", "v", "w"])} | {f"x{index}": (0, 1) for index in range(10)}
    optimizer = run(
        UMDA(space, seed=0, maximize=True), lambda point: "vuw".index(point["kind"]) + point["x0"] / 3, 40, batch=40
    )
    ax = plots.plot_effects(optimizer)[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["w", "u", "v"]
    np.testing.assert_allclose(ax.collections[-1].get_offsets()[:, 1], optimizer.history.values)
    assert "9 of 11 parameters" in ax.figure.get_suptitle()
    assert not plots.plot_model(optimizer).get_legend_handles_labels()[1].count("where the search draws")

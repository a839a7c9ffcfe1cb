import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet

from eda_samplers import EMNA, TAMEDA, UMDA, AtMost, Categorical, Float, Linear, Ordinal, ScreeningEDA, plots
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.plots.section import section_through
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


@pytest.mark.parametrize(("values", "scale"), [([9, 5, 2], "linear"), ([1e6, 5, 2], "log"), ([1e6, 5, -2], "linear")])
def test_convergence_has_a_log_axis_for_positive_values_that_span_decades(values, scale):
    assert plots.plot_convergence(plots.Trace([1, 2, 3], values)).get_yscale() == scale


@pytest.fixture(scope="module")
def plane():
    """A maximized plane in which the last parameter matters most, and the first least."""
    optimizer = EMNA(BOX, maximize=True)
    points = np.random.default_rng(0).uniform(-5, 5, (40, 3))
    optimizer.tell(points, points @ [1, 2, 4])
    return optimizer


def test_the_bars_of_a_ranking_are_the_shares_of_the_variance(plane):
    ax = plots.plot_ranking(plane)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x[2]", "x[1]", "x[0]"]
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], np.array([16, 4, 1]) / 21 * 100, atol=4)


def test_a_surface_follows_the_function_through_the_best_point(plane):
    ax = plots.plot_surface(plane)
    best = plane.recommend()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[2]", "x[1]")
    assert ax.lines[-1].get_xydata().tolist() == [[best[2], best[1]]]
    contours = ax.collections[0]
    for x, y in [(-3.1, 2.2), (0.4, -3.3), (3.2, 1.1)]:
        (band,) = [index for index, path in enumerate(contours.get_paths()) if path.contains_point((x, y))]
        assert contours.levels[band] - 0.5 < best[0] + 2 * y + 4 * x < contours.levels[band + 1] + 0.5


def test_validation_draws_each_prediction_with_its_interval():
    optimizer = EMNA([(0, 1)])
    points = np.linspace(0, 1, 25)[:, None]
    values = 10 * points[:, 0] + np.random.default_rng(0).normal(0, 0.2, 25)
    values[8] += 8
    optimizer.tell(points, values)
    check = optimizer.cross_validate()
    ax = plots.plot_validation(optimizer)
    np.testing.assert_allclose(ax.lines[0].get_xydata().astype(float), np.column_stack([values, check.predicted]))
    lengths = [np.ptp(segment[:, 1]) for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(lengths, 2 * 1.96 * check.deviation)
    assert [text.get_text() for text in ax.texts] == ["id 9"]


def test_parallel_coordinates_draw_the_best_result_last():
    space = {"rate": Float(0.01, 1, log=True), "kind": Categorical(["u", "v", "w"])}
    optimizer = EMNA(space, maximize=True)
    points = [
        {"rate": 0.1, "kind": "w"},
        {"rate": 1, "kind": "u"},
        {"rate": 0.01, "kind": "v"},
        {"rate": 1, "kind": "v"},
    ]
    optimizer.tell(points, [6, 2, 3, None])
    lines = [line.get_ydata() for line in plots.plot_parallel(optimizer).lines[:3]]
    np.testing.assert_allclose(lines, [[1, 0, 0], [0, 0.5, 0.25], [0.5, 1, 1]])


def test_a_front_marks_infeasible_results_and_names_its_directions():
    optimizer = EMNA([(0, 1)], objectives={"gain": "max", "cost": "min"})
    optimizer.tell([[0], [0.5], [1]], [[1, 1], [9, 0], [3, 2]], constraints=[0, 1, 0])
    ax = plots.plot_front(optimizer)
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert (lines["not feasible"], sorted(lines["front"])) == ([[9, 0]], [[1, 1], [3, 2]])
    assert {text.get_text(): text.xy for text in ax.texts} == {"1": (1, 1), "3": (3, 2)}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("gain (max)", "cost (min)")


@pytest.mark.parametrize("axes", ["water c", "a c", "c d", "a water", "a b"])
@pytest.mark.parametrize("step", [None, 1])
def test_a_section_of_a_sparse_mixture_has_an_area_and_obeys_the_rules(axes, step):
    bounds = {"water": Float(70, 95, step=step)} | dict.fromkeys("abcd", Float(0, 15, step=step))
    rules = [Linear(dict.fromkeys(bounds, 1), 100, 100), AtMost(2, list("abcd"))]
    space = EMNA(bounds, rules=rules).internals.record.space
    columns = [space.names.index(name) for name in axes.split()]
    x, y = (np.linspace(space.low[column], space.high[column], 16) for column in columns)
    section = section_through(space, np.array([[77.0, 13, 10, 0, 0]]), columns, x, y)
    rows = section.rows[section.is_valid.ravel()]
    assert section.area > 0.3
    assert section.rows[:, columns].tolist() == [[first, second] for second in y for first in x]
    np.testing.assert_allclose(rows.sum(axis=1), 100, atol=0.5)
    assert np.count_nonzero(rows[:, 1:], axis=1).max() == 2


def test_a_surface_says_when_the_other_parameters_make_way():
    optimizer = EMNA(dict.fromkeys("abc", (0, 1)), rules=[Linear(dict.fromkeys("abc", 1), 1, 1)], seed=0)
    run(optimizer, lambda point: 100 + 10 * point["a"], 12, batch=12)
    surfaces = [plots.plot_surface(optimizer, list(pair)) for pair in ("ab", "ac", "bc")]
    assert sum("as the rules allow" in ax.get_title() for ax in surfaces) == 2
    for ax in surfaces:
        assert (ax.collections[0].zmin, ax.collections[0].zmax) == pytest.approx((100, 110), abs=1.5)


def test_the_surface_of_an_objective_goes_through_its_own_best_point():
    optimizer = EMNA([(0, 1)] * 2, objectives={"u": "min", "v": "max"})
    points = np.random.default_rng(0).random((12, 2))
    optimizer.tell(points, points)
    for objective, best in (("u", points[:, 0].argmin()), ("v", points[:, 1].argmax())):
        star = plots.plot_surface(optimizer, [0, 1], objective).lines[-1]
        assert star.get_xydata().tolist() == [points[best].tolist()]


def test_the_band_of_noisy_effects_holds_the_function():
    optimizer = EMNA([(0, 1)])
    points = np.linspace(0, 1, 30)[:, None]
    optimizer.tell(points, 5 * points[:, 0] + np.random.default_rng(0).normal(0, 0.5, 30))
    (ax,) = plots.plot_effects(optimizer)
    (band,) = ax.collections[0].get_paths()
    inner = points[1:-1, 0]
    assert band.contains_points(np.column_stack([inner, 5 * inner])).mean() > 0.8
    assert not band.contains_points(np.column_stack([inner, 5 * inner + 1.5])).any()

"""The model learns from descriptors, and tells apart levels and candidates that span decades."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from eda_samplers import TAMEDA, Categorical, Ordinal
from eda_samplers.models.embedding import COMPONENTS, MOST_COMPARED, MOST_KEPT, embed
from eda_samplers.models.spacing import LARGEST_GAP, Spacing
from eda_samplers.search.maximizer import maximize
from eda_samplers.space import Space

PROPERTIES = np.random.default_rng(0).normal(size=(200, 3))
YIELDS = -((PROPERTIES - [0.8, -0.6, 0.3]) ** 2).sum(1)


def test_scales_constants_and_duplicates_leave_the_embedding_as_it_is():
    messy = np.column_stack([PROPERTIES * [1e300, 1e-9, 1] + [0, 0, 1e4], np.full(200, 7), -3 * PROPERTIES[:, 0]])
    np.testing.assert_allclose(embed(messy), embed(PROPERTIES), atol=1e-8)
    assert embed(np.ones((5, 3))).shape == (5, 0)


@pytest.mark.parametrize("width", [MOST_KEPT - 1, MOST_KEPT + 1, MOST_COMPARED + 1])
def test_many_correlated_columns_keep_the_distances_of_what_they_measure(width):
    rng = np.random.default_rng(1)
    points = embed(PROPERTIES @ rng.normal(size=(3, width)) + 0.6 * rng.normal(size=(200, width)))
    assert points.shape[1] == (width if width <= MOST_KEPT else COMPONENTS)
    assert np.corrcoef(pdist(points), pdist(PROPERTIES))[0, 1] > 0.85
    assert pdist(points, "sqeuclidean").mean() == pytest.approx(1, rel=0.01)


def test_descriptors_find_the_best_of_200_choices_in_25_experiments():
    table = np.column_stack([PROPERTIES * [1e5, 1, 1e-6], np.random.default_rng(1).normal(size=(200, 3))])
    for seed in range(2):
        optimizer = TAMEDA({"ligand": Categorical(range(200), descriptors=table)}, maximize=True, seed=seed)
        for _ in range(25):
            point = optimizer.ask()
            optimizer.tell(point, YIELDS[point["ligand"]])
        assert optimizer.best_x["ligand"] in np.argsort(YIELDS)[-2:]


@pytest.mark.parametrize("table", [np.random.default_rng(2).normal(size=(8, 4)), np.arange(8) // 4])
def test_useless_descriptors_do_not_hide_the_effect_of_a_choice(table):
    effects = np.array([0, 5, 1, 4, 5, 0, 3, 1])
    rng = np.random.default_rng(0)
    optimizer = TAMEDA({"base": Categorical(range(8), descriptors=table), "heat": (0, 1)}, seed=0)
    for base, heat in zip(np.arange(24) % 8, rng.random(24), strict=True):
        optimizer.tell({"base": base, "heat": heat}, effects[base] + heat)
    means, _ = optimizer.predict([{"base": base, "heat": 0.5} for base in range(8)])
    np.testing.assert_allclose(means, effects + 0.5, atol=0.25)
    importances = optimizer.importances()
    assert list(importances) == ["base", "heat"]
    assert importances["base"] > 0.8


@pytest.mark.parametrize("count", [1500, 50_000])
def test_the_maximizer_finds_the_best_of_very_many_choices(count):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(count, 3))
    space = Space({"compound": Categorical(range(count), descriptors=table), "heat": (0, 1)})

    def merit(rows):
        return -((table[rows[:, 0].astype(int)] - table[77]) ** 2).sum(1) - (rows[:, 1] - 0.8) ** 2

    best = maximize(merit, space, space.sample(4, rng), space.sample(10, rng), np.ones(2), rng)
    assert space.from_unit(best)[0] == pytest.approx([77, 0.8], abs=0.03)


@pytest.mark.parametrize(
    "values", [[0, 0.001, 0.01, 0.1, 1, 10, 100], [0, 0.9, 0.99, 0.999, 1], [-1e3, -10, -1, -0.1, 0, 0.1, 1, 10, 1e3]]
)
def test_crowded_values_are_spread_out_in_their_order(values):
    unit = (np.array(values) - min(values)) / np.ptp(values)
    spread_out = Spacing.of(unit)(unit)
    assert np.diff(spread_out).min() > 0.3 / len(values)
    assert np.abs(spread_out - (np.arange(len(values)) + 0.5) / len(values)).max() == pytest.approx(LARGEST_GAP)


def test_values_that_are_not_crowded_keep_their_distances():
    unit = np.array([0.1, 0.3, 0.45, 0.9])
    assert Spacing.of(unit)(unit).tolist() == unit.tolist()


def test_a_dilution_series_with_a_zero_is_searched_near_its_peak():
    doses = [0, 0.001, 0.01, 0.1, 1, 10, 100]
    optimizer = TAMEDA({"dose": Ordinal(doses), "heat": (20, 40)}, maximize=True, seed=0)
    for place, dose in enumerate(doses):
        for heat in (20, 30, 40):
            optimizer.tell({"dose": dose, "heat": heat}, -((place - 2) ** 2) - ((heat - 34) / 10) ** 2)
    means, _ = optimizer.predict([{"dose": dose, "heat": 35} for dose in doses])
    assert doses[means.argmax()] == 0.01
    assert sum(0 < point["dose"] < 1 for point in optimizer.ask(6)) >= 4


@pytest.mark.parametrize("count", [1000, 8000])
def test_candidates_with_long_tails_are_searched_better_than_at_random(count):
    table = np.random.default_rng(0).lognormal(sigma=2, size=(count, 4))

    def loss(points):
        return ((np.log(points[:, :2]) - 0.7) ** 2).sum(1)

    optimizer = TAMEDA(list(zip(table.min(0), table.max(0), strict=True)), candidates=table, seed=0)
    for _ in range(8):
        points = optimizer.ask(4)
        optimizer.tell(points, loss(points))
    assert np.sum(optimizer.history.values < np.quantile(loss(table), 0.05)) >= 5  # at random, 1.6

"""Each published algorithm against its paper's equations."""

import numpy as np
import pytest
from scipy import stats

from eda_samplers import EMNA, EMSTDA, ESTDA, PBIL, TAMEDA, UMDA, CopulaEDA, GaussianEDA, ScreeningEDA
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.algorithms.screening_eda import distance_to_front
from eda_samplers.algorithms.tam_eda.published import mutation_scale
from eda_samplers.models.copulas import GaussianCopula
from helpers import BOX, run, sphere
from papers.variance_limits import TABLE_I

CUBE = [(0, 1)] * 3


def told_once(algorithm, count, **options):
    """An optimizer after one generation of foreign points, and those points from best to worst."""
    points = np.random.default_rng(0).uniform(0.45, 0.55, (count, 3))
    optimizer = algorithm(CUBE, seed=0, preset="paper", **options)
    optimizer.tell(points, points.sum(1))
    return optimizer, points[points.sum(1).argsort()]


def test_tam_roulette_follows_equation_2():
    optimizer, ordered = told_once(TAMEDA, 40_000, population=40_000, archive=4)
    shares = [(optimizer.internals.search.selected.points == point).all(1).mean() for point in ordered[:4]]
    assert shares == pytest.approx(np.array([1, 0.7071, 0.5774, 0.5]) / 2.7845, abs=0.01)


def test_tam_mutation_follows_equation_4():
    assert [mutation_scale(t) for t in (0, 10, 99, 100, 110)] == pytest.approx(
        [0.6, 0.22073, 3.0105e-5, 0.6, 0.22073], 1e-4
    )
    optimizer = TAMEDA([(-100, 100)] * 5, seed=0, preset="paper", population=20_000, mutation_scale=1e-3)
    optimizer.tell(np.zeros((20_000, 5)), np.zeros(20_000))
    steps = optimizer.ask(20_000)
    moved = np.abs(steps) > 1e-7
    assert np.bincount(moved.sum(1)) / 20_000 == pytest.approx([0.7, 0.15, 0.15], abs=0.01)
    assert stats.kstest(steps[moved], stats.t(4, scale=0.2).cdf).pvalue > 0.01


def test_tam_points_outside_the_box_rank_last_by_distance_and_are_never_handed_out():
    optimizer = run(TAMEDA([(0, 1)] * 20, seed=0, preset="paper"), lambda x: -1000 - x.sum(), 100)
    assert optimizer.remaining_in_generation < 60
    archive = run(optimizer, lambda x: -1000 - x.sum(), 101).internals.search.archive
    distances = np.abs(archive.points - archive.points.clip(0, 1)).sum(1)
    assert len(archive) == 200
    assert np.count_nonzero(distances) == 200 - optimizer.n_evaluations
    assert (np.diff(distances) >= 0).all()


@pytest.mark.parametrize("fit", ["covariance", "moments", "em"])
def test_tam_fits_converge(fit):
    assert run(TAMEDA(BOX, seed=0, preset="paper", fit=fit), sphere, 8000, 1e-8).best_value <= 1e-8


def test_umda_and_emna_are_maximum_likelihood_on_the_best_half():
    (umda, ordered), (emna, _) = told_once(UMDA, 500), told_once(EMNA, 500)
    covariance = np.cov(ordered[:250].T, bias=True)
    np.testing.assert_allclose(emna.internals.search.model.scale, covariance)
    np.testing.assert_allclose(umda.internals.search.model.scale, np.diag(np.diag(covariance)))


def test_pbil_moves_toward_best_plus_second_minus_worst():
    optimizer, x = told_once(PBIL, 100)
    np.testing.assert_allclose(optimizer.internals.search.model.mean, 0.8 * x.mean(0) + 0.2 * (x[0] + x[1] - x[-1]))
    np.testing.assert_allclose(optimizer.internals.search.model.root, 0.8 * x.std(0) + 0.2 * x[:20].std(0))


def test_posiks_table_to_every_printed_digit():
    assert {tau: (round(GaussianEDA.k_min(tau), 3), round(GaussianEDA.k_max(tau), 3)) for tau in TABLE_I} == TABLE_I


@pytest.mark.parametrize("mean", [100, 0.7, -0.7])
def test_a_large_population_follows_the_infinite_one(mean):
    optimizer = GaussianEDA([(-1e3, 1e3)], seed=0, preset="paper", population=100_000, selection=0.3, k="midpoint")
    points = np.random.default_rng(0).normal(mean, 1, (100_000, 1))
    for _ in range(2):
        optimizer.tell(points, points**2)
        points = optimizer.ask(100_000)
    means, deviations = GaussianEDA.infinite_population(mean, 1, 0.3, (1.944 + 4.540) / 2, 2)
    assert (points.mean(), points.std()) == pytest.approx((means[-1], deviations[-1]), abs=0.05)


def test_estda_weights_by_the_generating_gamma_variable_or_its_expectation():
    optimizer, _ = told_once(ESTDA, 100, population=100)
    old, asked = optimizer.internals.search.model, optimizer.ask(100)
    foreign = np.random.default_rng(1).uniform(0.4, 0.6, (5, 3))
    distances = np.einsum("ij,jk,ik->i", foreign - old.mean, np.linalg.inv(old.scale), foreign - old.mean)
    points, tau = (
        np.vstack([asked[:15], foreign]),
        np.r_[optimizer.internals.record.pending.table().origins["number"][:15], 8 / (5 + distances)],
    )
    optimizer.tell(np.vstack([points, asked[15:95]])[::-1], -np.arange(100))
    np.testing.assert_allclose(optimizer.internals.search.model.mean, np.average(points, 0, tau))
    np.testing.assert_allclose(optimizer.internals.search.model.scale, np.cov(points.T, aweights=tau, bias=True))


def test_mixture_components_die_out():
    optimizer = EMSTDA(BOX, seed=0, preset="paper", population=300, components=20)
    assert optimizer.n_components == 20 > run(optimizer, sphere, 3000).n_components >= 1


def test_screening_asks_for_both_phases_and_ranks_the_variables():
    optimizer = ScreeningEDA(dict.fromkeys("abcd", (0, 2)), seed=0, preset="paper", eta=0.5, selection=0.6)

    def f(point):
        return point["a"] + 3 * point["b"] - 2 * point["c"] + 0.5 * point["d"]

    run(optimizer, f, 500)
    assert optimizer.remaining_in_generation == 4 * 300
    history = optimizer.history
    parents = history.to_frame()[list("abcd")].to_numpy()[history.values.argsort()[:300]]
    probes = run(optimizer, f, 501).history.to_frame()[list("abcd")].to_numpy()[500:].reshape(300, 4, 4)
    np.testing.assert_allclose(probes, np.where(np.eye(4), parents.mean(0), parents[:, None]))
    assert (optimizer.ranking, optimizer.chosen_variables) == (["b", "c", "a", "d"], ["b", "c"])
    np.testing.assert_allclose(list(optimizer.effects.values()), [(6, 0), (-4, 0), (2, 0), (1, 0)], atol=1e-8)
    assert np.argwhere(np.triu(optimizer.internals.search.model.scale, 1)).tolist() == [[1, 2]]


def test_no_variable_ranks_ahead_of_one_that_dominates_it():
    optimizer = ScreeningEDA(dict.fromkeys("abcd", (0, 1)))
    optimizer.internals.search.effects = np.array(
        [[2, 8.5], [2.4, 1.6], [0.1, 0], [0.7, 4.2]]
    )  # c is nearer the front than d
    assert optimizer.ranking == ["a", "b", "d", "c"]


def test_pareto_front():
    assert distance_to_front(np.array([[5.0, 0], [0, 5], [3, 3], [3, 2], [0, 1]])) == pytest.approx(
        [0, 0, 0, 1, 13**0.5]
    )


@pytest.mark.parametrize("copula", ["gaussian", "clayton", "amh", "empirical"])
@pytest.mark.parametrize("margins", ["normal", "empirical"])
def test_every_copula_and_margin_solves_a_sphere(copula, margins):
    assert run(CopulaEDA(BOX, seed=0, copula=copula, margins=margins), sphere, 50_000, 1e-6).best_value <= 1e-6


def test_copula_variance_rules_elitism_and_mutants():
    optimizer, ordered = told_once(CopulaEDA, 100, variance="smoothed")
    assert optimizer.remaining_in_generation == 80
    points = optimizer.ask(80)
    assert (np.abs(points - 0.5).max(1) > 0.15).sum() == 5
    optimizer.tell(points, np.r_[np.full(10, -1), np.full(70, 9)])
    selected = np.vstack([points[:10], ordered[:10]])
    expected = 0.8 * ordered[:20].std(0, ddof=1) + 0.2 * selected.std(0, ddof=1)
    np.testing.assert_allclose(optimizer.internals.search.model.deviation, expected)
    fixed, _ = told_once(CopulaEDA, 100, variance="fixed", deviation=0.05, mutants=0)
    assert fixed.ask(4000).std(0) == pytest.approx(0.05, rel=0.05)
    with pytest.raises(ValueError, match="theta, in 3 dimensions"):
        CopulaEDA(BOX, copula="clayton", theta=-0.5)


def test_a_starting_model_gives_the_first_generation(name):
    options = {"preset": "paper", "population": 4000, "x0": [1, -2, 0], "x0_spread": [0.5, 0.1, None]}
    points = ALGORITHMS[name](BOX, seed=0, **options).ask(4000)
    np.testing.assert_allclose(points.mean(0), [1, -2, 0], atol=0.15)
    np.testing.assert_allclose(points.std(0), [0.5, 0.1, 10 / 12**0.5], rtol=0.08)


@pytest.mark.parametrize("deviations", [(1, 1), (0.6, 1.5)])
def test_the_likelihoods_correlation_is_the_maximum_of_equation_10(deviations):
    scores = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 30) * deviations
    grid = np.linspace(-0.99, 0.99, 1981)
    expected = max(grid, key=lambda rho: stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).logpdf(scores).sum())
    np.testing.assert_allclose(
        GaussianCopula.fit_likelihood(scores).scores.scale, [[1, expected], [expected, 1]], atol=1e-3
    )


def test_step_margins_give_only_the_selected_values():
    optimizer = CopulaEDA(BOX, seed=0, preset="paper", margins="step", correlation="likelihood", mutants=0)
    first = optimizer.ask(100)
    optimizer.tell(first, sphere(first))
    selected, second = first[sphere(first).argsort()[:20]], optimizer.ask(80)
    gaps = np.abs(second[:, None] - selected).min(1)
    assert gaps.max() < 1e-6


@pytest.mark.parametrize(
    ("options", "remaining"), [({}, 80), ({"elites": 3}, 97), ({"elites": 0}, 100), ({"elites": 50}, 50)]
)
def test_the_number_of_elites_is_separate(options, remaining):
    optimizer = run(CopulaEDA(BOX, seed=0, preset="paper", **options), sphere, 150)
    assert optimizer.remaining_in_generation == remaining

"""The frame of the default: the scheduler, the state, noise, and the independence of the strategies."""

import re

import numpy as np
import pytest
from parts import cube, results, tell

from eda_samplers import TAMEDA
from eda_samplers.algorithms.tam_eda.recommendation import corroborated, recommendation
from eda_samplers.algorithms.tam_eda.replication import Replication
from eda_samplers.algorithms.tam_eda.response_surface import regression_minimum
from eda_samplers.algorithms.tam_eda.scheduler import allot
from eda_samplers.algorithms.tam_eda.strategy import Belief, Proposals, Strategy
from eda_samplers.algorithms.tam_eda.traits import TRAITS
from eda_samplers.record.origin import Kind
from helpers import BOX, ROOT, run, sphere

SOURCES = ROOT / "eda_samplers" / "algorithms" / "tam_eda"
RUNS = {"DRAW", "STEP", "QUASI_NEWTON"}
OWN_KINDS = {
    "restarts.py": RUNS,
    "local/search.py": RUNS,
    "local/descent.py": RUNS,
    "evolution/population.py": RUNS,
    "evolution/mutation.py": {"MUTATION", "NEIGHBOUR"},
    "evolution/coordinate_search.py": {"COORDINATE"},
    "bayesian/optimization.py": {"BAYESIAN"},
    "multiobjective/gap_filling.py": {"GAP"},
    "replication.py": {"REPLICATE"},
}


def test_no_strategy_names_anothers_kind_and_one_module_asks_the_model_about_noise():
    texts = {path.relative_to(SOURCES).as_posix(): path.read_text() for path in SOURCES.rglob("*.py")}
    del texts["traits.py"]
    for name, text in texts.items():
        assert set(re.findall(r"\bKind\.(\w+)", text)) <= OWN_KINDS.get(name, set()), name
    assert [name for name, text in texts.items() if re.search(r"noise\(", text)] == ["noise.py"]
    assert set(TRAITS) == {number for name, number in vars(Kind).items() if name.isupper()}


class Constant(Strategy):
    def __init__(self, place, share, most=np.inf):
        self.place, self.wanted, self.most, self.seen = place, share, most, 0

    def share(self, state):
        return self.wanted

    def propose(self, state, count):
        return Proposals.of(np.full((int(min(count, self.most)), 3), self.place), Kind.MUTATION)

    def observe(self, state, new):
        self.seen += len(new)


@pytest.mark.parametrize("objectives", [1, 2])
def test_a_scheduler_needs_only_the_interface(objectives):
    search = TAMEDA(BOX, seed=0, objectives=objectives).internals.search
    search.strategies = [Constant(0.1, 0), Constant(0.2, 0.25), Constant(0.3, 0.5), Constant(0.4, 1, most=2)]
    search.filler = Constant(0.5, 0)
    points, _ = search.propose(8)
    assert points[:, 0].tolist() == [0.2, 0.2, 0.3, 0.3, 0.3, 0.4, 0.4, 0.5]
    search.catch_up(results(points, points[:, 0] if objectives == 1 else points[:, :2], Kind.MUTATION), {})
    assert [strategy.seen for strategy in search.strategies] == [8] * 4
    assert search.recommend() is None
    assert search.sample_model(5, np.random.default_rng(0)).shape == (5, 3)


def test_shares_are_rounded_without_bias():
    rng = np.random.default_rng(0)
    assert np.mean([allot(0.1, 3, rng) for _ in range(2000)]) == pytest.approx(0.3, abs=0.03)


def test_a_rebuilt_search_finds_its_run_again():
    optimizer = run(TAMEDA(BOX, seed=0, survey=False), sphere, 20)
    optimizer.internals.rebuild()
    search = optimizer.internals.search
    assert search.state.runs.best.values[0] < 1e-3
    draws = search.space.from_unit(search.sample_model(50, np.random.default_rng(0)))
    assert np.median(sphere(draws)) < 0.5


def test_a_rebuilt_search_is_told_each_run_and_each_kept_residual_vector():
    told = results(np.random.default_rng(0).random((40, 3)), np.arange(40), Kind.DRAW, run=np.repeat([0, 1], 20))
    search = TAMEDA(BOX, seed=0).internals.search
    parts = []
    search.strategies[0].observe = lambda state, new: parts.append(new)
    search.catch_up(told, {3: np.ones(2)})
    assert np.concatenate([part.values for part in parts]).tolist() == list(range(40))
    assert all(np.ptp(part.origins["run"]) == 0 for part in parts)
    assert [part.values.tolist() for part in parts if part.residuals is not None] == [[3]]


def test_a_skipped_point_is_not_proposed_again():
    first, second = (run(TAMEDA(BOX, seed=0, survey=False), sphere, 8) for _ in range(2))
    first.internals.skip(Kind.STEP)
    second.internals.skip(Kind.BAYESIAN)
    assert [each.internals.ask(1).origins["kind"][0] for each in (first, second)] == [Kind.DRAW, Kind.STEP]


def test_pending_points_count_until_others_overtake_them():
    optimizer = TAMEDA(BOX, seed=0, survey=False)
    state = optimizer.internals.search.state
    optimizer.ask(3)
    optimizer.tell(optimizer.ask(2), [1, 2])
    assert state.parallelism == 5
    optimizer.tell(optimizer.ask(20), np.arange(20))
    optimizer.ask()
    assert state.parallelism == 1


def told_twice(difference):
    optimizer = TAMEDA(BOX, seed=0)
    x = np.random.default_rng(0).uniform(-5, 5, (10, 3))
    optimizer.tell(x, np.arange(10))
    if difference is not None:
        optimizer.tell(x[0], difference)
    return optimizer.internals.search.state


@pytest.mark.parametrize(
    ("difference", "verdict"), [(None, set()), (0, {"is_exact"}), (0.1, {"is_noisy"}), (1, {"is_noisy", "dominates"})]
)
def test_noise_dominates_from_a_twentieth_of_the_spread_of_the_best(difference, verdict):
    noise = told_twice(difference).noise
    assert {name for name in ("is_exact", "is_noisy", "dominates") if getattr(noise, name)} == verdict


def test_the_incumbent_is_repeated_once_early_and_once_after_each_stall():
    state = cube(2)
    replication = Replication(state)
    shares = []
    for count in range(30):
        state.runs.stalls = int(count >= 25)
        shares.append(replication.share(state))
        if shares[-1]:
            assert replication.propose(state, 5).points == pytest.approx(state.incumbent.points)
        tell(state, replication, results([[0.5, count / 30]], [count], Kind.DRAW))
    assert np.flatnonzero(shares).tolist() == [16, 25]


def test_a_replicate_of_another_worker_is_not_repeated():
    state = cube(2)
    replication = Replication(state)
    tell(state, replication, results(np.random.default_rng(0).random((20, 2)), np.arange(20), Kind.DRAW))
    assert replication.share(state) == 1
    replication.observe(state, results(state.incumbent.points, [0], Kind.REPLICATE))
    assert replication.share(state) == 0


def noisy_bowl(count, noise=0.5):
    rng = np.random.default_rng(0)
    points = rng.normal(0.45, 0.1, (count, 2))
    return points, 100 * np.sum((points - [0.37, 0.5]) ** 2, axis=1) + rng.normal(0, noise, count)


def test_the_response_surface_finds_the_minimum_through_noise_and_outliers():
    points, values = noisy_bowl(600, noise=0.2)
    values[::50] -= 100
    found = regression_minimum(results(points, values), np.array([0.42, 0.45]), np.zeros(2, bool))
    assert found == pytest.approx([0.37, 0.5], abs=0.015)


def test_a_low_value_needs_neighbours_that_agree():
    assert corroborated(-9, np.zeros(1), results(np.arange(9.0)[:, None], [-9, 1, 2, 3, 4, 0, 0, 0, 0])) == 2


def test_the_recommendation_weighs_the_model_a_belief_and_the_incumbent():
    points, values = noisy_bowl(60)
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(points, values, stderr=0.5)
    state = optimizer.internals.search.state
    of_model = recommendation(state, None)
    assert of_model == pytest.approx([0.37, 0.5], abs=0.04)
    assert recommendation(state, Belief(5, np.array([0.2, 0.2]), support=500)).tolist() == of_model.tolist()
    assert recommendation(state, Belief(0, np.array([0.38, 0.49]), support=500)).tolist() != of_model.tolist()
    state.add(results([[0.9, 0.9]], [-50]))
    assert recommendation(state, Belief(0, np.array([0.38, 0.49]), support=500)) is None
    assert recommendation(told_twice(0), None) is None

"""The local search, its steps and its hand-over to finite differences."""

import numpy as np
import pytest
from parts import bowl, condition_after, cube, drive, evaluate, results, rotated_hessian, state_of, tell
from scipy.optimize import NonlinearConstraint, minimize, rosen

from eda_samplers import Categorical, Int
from eda_samplers.algorithms.tam_eda.archive import Archive, ResidualArchive
from eda_samplers.algorithms.tam_eda.ending import Ending
from eda_samplers.algorithms.tam_eda.local.corner import is_minimal_corner
from eda_samplers.algorithms.tam_eda.local.descent import LocalDescent
from eda_samplers.algorithms.tam_eda.local.search import LocalSearch
from eda_samplers.algorithms.tam_eda.local.trust_region import QuadraticStep, newton_step, refined, valid_point
from eda_samplers.algorithms.tam_eda.state import Pending
from eda_samplers.models.frame import Frame
from eda_samplers.record.origin import Kind


def local(state, kind=LocalSearch, width=0.1, **flags):
    return kind(state, np.full(state.dimension, 0.6), width, np.ones(state.dimension), **flags)


def valley(x):
    return rosen(4 * x - 2)


@pytest.mark.parametrize("radius", [0.1, 1, 30])
@pytest.mark.parametrize("least_curvature", [-1, 0.01, 2])
def test_the_trust_region_step_is_nearly_the_exact_one(least_curvature, radius):
    hessian = rotated_hessian(3, 5) + (least_curvature - 1) * np.eye(3)
    gradient = np.array([1, -2, 0.5])

    def model(step):
        return gradient @ step + step @ hessian @ step / 2

    step = newton_step(gradient, *np.linalg.eigh(hessian), radius)
    ball = NonlinearConstraint(lambda s: s @ s, 0, radius**2)
    exact = min(minimize(model, start, constraints=ball).fun for start in (step, -gradient * radius / 3))
    assert np.linalg.norm(step) <= 1.001 * radius
    assert model(step) <= 0.5 * exact  # the shifts are a factor of 1.37 apart


def test_newtons_method_is_iterated_on_the_surrogate():
    class Quartic:
        def predict(self, z):
            return ((z - 1) ** 4).sum(1)

        def derivatives(self, z):
            return 4 * (z - 1) ** 3, np.diag(12 * (z - 1) ** 2)

    first = QuadraticStep(np.zeros(1), *Quartic().derivatives(np.zeros(1)))
    assert refined(Quartic(), np.zeros(1), first, radius=5).step == pytest.approx(1 - (2 / 3) ** 3)


def test_a_step_that_leaves_the_box_is_solved_again_on_its_face():
    hessian, start = np.array([[2.0, 1], [1, 2]]), np.array([0.5, 0.5])
    step = np.array([1.0, -0.4])
    frame = Frame(start, np.arange(2), np.eye(2), np.eye(2), [])
    point = valid_point(cube(2).space, frame, start, QuadraticStep(step, -hessian @ step, hessian), radius=9)
    exact = minimize(bowl(hessian, start + step), start, bounds=[(0, 1)] * 2, tol=1e-12).x
    assert point == pytest.approx(exact, abs=1e-6)


def test_the_shape_learns_a_valley_from_the_elite_alone():
    hessian, state = rotated_hessian(2, 1e3), cube(2, surrogate=False, archive=8)
    assert condition_after(drive(state, local(state), bowl(hessian), 250).shape, hessian) < 30


def test_the_shape_is_pulled_toward_the_inverse_of_the_surrogates_hessian():
    def fitted(surrogate):
        state = cube(3, surrogate=surrogate)
        run = local(state)
        points = np.random.default_rng(0).uniform(0.2, 0.55, (18, 3))
        tell(state, run, results(points, [bowl(hessian)(point) for point in points], Kind.DRAW))
        run.update(state)
        return run

    hessian = rotated_hessian(3, 30)
    pulled, plain = fitted(surrogate=True), fitted(surrogate=False)
    assert condition_after(pulled.shape, hessian) < 0.5 * condition_after(plain.shape, hessian)
    assert pulled.curvature / pulled.curvature.trace() == pytest.approx(hessian / hessian.trace(), abs=0.05)


def test_the_draws_widen_on_a_slope():
    state = cube(3, surrogate=False)
    assert drive(state, local(state, width=1e-6), np.sum, 60).inflation > 2


@pytest.mark.parametrize(("value", "violation", "radius", "margin"), [(-1, 0, 1.7, 0.005), (-1, 1, 0.7, 0.05)])
def test_the_radius_and_the_margin_follow_a_step(value, violation, radius, margin):
    state = cube(3)
    run = drive(state, local(state), bowl(np.eye(3)), 6)
    run.update(state)
    step = results([[0.4] * 3], [value], Kind.STEP)
    step.violations[0] = violation
    tell(state, run, step)
    run.update(state)
    assert (run.radius, run.margin) == pytest.approx((radius, margin), rel=0.21)


def test_a_bowl_takes_few_steps_and_residuals_take_fewer():
    def reached(function, evaluations):
        state = cube(4)
        drive(state, local(state), function, evaluations)
        return state.best.value

    root = np.linalg.cholesky(rotated_hessian(4, 100)).T
    assert reached(bowl(root.T @ root), 45) < 1e-8
    assert reached(lambda x: root @ (x - 0.37), 12) < 1e-8 < reached(bowl(root.T @ root), 12)


def test_draws_are_screened_and_keep_away_from_failures():
    state = cube(2)
    run = local(state)
    points = np.random.default_rng(0).uniform(0.3, 0.9, (16, 2))
    tell(state, run, results(points, np.where(points[:, 0] < 0.55, np.inf, points.sum(1)), Kind.DRAW))
    run.update(state)
    screened, plain = run.propose(state, 100).points, run.draw(100, np.random.default_rng(0))
    assert screened[:, 1].mean() < plain[:, 1].mean() - 0.03
    assert run.predict(np.array([[0.3, 0.5], [0.8, 0.5]]))[1].tolist() == [np.inf, 0]


def test_the_first_draws_widen_while_they_fail():
    state = cube(2)
    run = local(state, width=0.001)
    spreads = [evaluate(state, run, lambda x: np.inf, 15).points.std() for _ in range(3)]
    assert spreads[0] < 0.003 < spreads[1] < 0.1 < spreads[2]


def test_a_step_to_a_pending_point_is_left_out():
    def steps(pending):
        state = cube(2)
        run = drive(state, local(state), bowl(np.eye(2)), 5)
        state.pending = lambda: Pending(pending, np.zeros(len(pending)))
        run.update(state)
        return run.steps

    step = steps(pending=np.empty((0, 2)))
    assert (len(step), len(steps(pending=step))) == (1, 0)


def test_a_discrete_parameter_leaves_the_model_and_comes_back():
    state = state_of([(0, 1), Int(0, 4), Categorical(range(3))], surrogate=False)
    run = drive(state, local(state), lambda x: (x[0] - 0.37) ** 2 + abs(x[1] - 0.5) + x[2], 60)
    assert run.frame.columns.tolist() == [0]
    assert run.categories.probabilities[0].tolist() == [1, 0, 0]
    run.shape[0, 1] = run.shape[1, 0] = 1e3  # as it was when the integer left
    tell(state, run, results([[0.37, 0.7, 1 / 6]] * 4, [-1, 9, 9, 9], Kind.NEIGHBOUR))
    run.update(state)
    assert run.frame.columns.tolist() == [0, 1]
    assert run.draw(50, np.random.default_rng(0)).std(0)[1] > 0.03


@pytest.mark.parametrize(
    ("function", "incumbent", "ending"),
    [
        (lambda x: 1 + bowl(np.eye(2))(x), 2, Ending.CONVERGED),
        (lambda x: 1 + bowl(np.eye(2))(x), 0, Ending.HOPELESS),
        (lambda x: np.inf, 2, Ending.FAILING),
        (lambda x: np.sin(1e9 * x.sum()) * 1e-5 + bowl(np.eye(2))(x), 2, Ending.ROUGH),
    ],
)
def test_why_a_local_search_ends(function, incumbent, ending):
    state = cube(2)
    state.add(results([[0, 0]], [incumbent]))
    assert drive(state, local(state), function, 200).ending == ending


@pytest.mark.parametrize(
    ("spread", "is_fit", "ending"),
    [(1e-13, False, Ending.CONVERGED), (1e-8, False, None), (1e-8, True, Ending.CONVERGED), (1e-5, True, None)],
)
def test_a_sum_of_squares_has_converged_sooner_than_other_values(spread, is_fit, ending):
    state = cube(2)
    run = local(state)
    new = results(np.random.default_rng(0).random((5, 2)), np.linspace(1, 1 + spread, 5), Kind.DRAW)
    new.residuals = np.sqrt(new.values)[:, None] if is_fit else None
    tell(state, run, new)
    run.update(state)
    assert run.ending == ending


def test_a_gauss_newton_step_needs_no_draws_beside_it():
    def planned(function):
        state = cube(12)
        run = drive(state, local(state), function, 15, batch=15)
        run.update(state)
        return len(run.steps), len(run.draws)

    assert (planned(lambda x: x - 0.37), planned(bowl(np.eye(12)))) == ((1, 0), (1, 1))


@pytest.mark.parametrize("is_decided", [True, False])
def test_the_surrogate_tells_categories_apart_or_leaves_out_those_that_have_lost(is_decided):
    state = state_of([(0, 1), Categorical(range(2))])
    run = local(state)
    points = np.c_[np.linspace(0.1, 0.9, 14), np.tile([0.25, 0.75], 7)]
    handicap = 9 if is_decided else 0.1
    tell(state, run, results(points, points[:, 0] + handicap * (points[:, 1] > 0.5), Kind.DRAW))
    run.update(state)
    assert len(run.surrogate.values) == (7 if is_decided else 14)
    (first, second), _ = run.predict(np.array([[0.3, 0.25], [0.3, 0.75]]))
    assert (second > first) != is_decided


def test_a_run_without_progress_stagnates():
    state, values = cube(2, surrogate=False), iter(range(1000))
    run = drive(state, local(state), lambda x: next(values), 200)
    assert (run.ending, run.age) == (Ending.STAGNATED, pytest.approx(67, abs=4))


@pytest.mark.parametrize(
    ("function", "is_minimal"),
    [(lambda x: x @ [1, 2], True), (lambda x: x @ [1, -2], False), (lambda x: np.abs(x - 1e-9).sum(), False)],
)
def test_a_corner_is_minimal_only_on_a_rising_plane(function, is_minimal):
    points = 1e-3 * np.random.default_rng(0).random((8, 2))
    known = results(points, [function(point) for point in points])
    assert is_minimal_corner(np.zeros(2), function(np.zeros(2)), known) == is_minimal


def test_an_eager_descent_ends_the_run_at_the_minimum():
    state = cube(3)
    run = drive(state, local(state, LocalDescent, is_eager=True), lambda x: 1 + valley(x), 400)
    assert state.incumbent.kinds[0] == Kind.QUASI_NEWTON
    assert state.best.value == pytest.approx(1, abs=1e-10)
    assert run.ending == Ending.CONVERGED
    assert run.age < 260


def test_a_search_begins_anew_in_the_shape_that_a_descent_has_left():
    hessian, state = rotated_hessian(3, 1e4), cube(3)
    run = drive(state, local(state, LocalDescent, is_eager=True), bowl(hessian), 8)
    while run.descent.iterations < 8:
        drive(state, run, bowl(hessian), 1)
    arrival = run.descent.best.points[0]
    run.descent.ending = Ending.LOST
    run.update(state)
    assert (run.ending, run.descent) == (None, None)
    assert run.frame.centre.tolist() == arrival.tolist()
    assert condition_after(run.shape, hessian) < 30


def test_a_descent_waits_for_a_slow_search_and_gives_up_on_lost_points():
    state = cube(2, surrogate=False)
    run = drive(state, local(state, LocalDescent), valley, 59)
    assert run.descent is None
    assert drive(state, run, valley, 3).descent.ending is None
    run.propose(state, 40)
    assert run.descent.ending == Ending.LOST


def test_an_archive_keeps_the_latest_and_the_best():
    archive = Archive(1, recent=8, elite=2)
    for value in range(200):
        archive.add(results([[0]], [value]))
    assert len(archive.peek()) < 25
    assert archive.read().values.tolist() == list(range(192, 200))
    assert archive.results.values[:2].tolist() == [0, 1]
    archive.add(results([[0]], [7]))
    archive.add(results([[0]], [8]))
    archive.pack()
    assert (len(archive.inbox), archive.read().values.tolist()) == (1, [7, 8])


def test_the_residuals_of_the_best_and_of_the_newest_points_are_kept():
    archive = ResidualArchive(1)
    for value in range(10):
        archive.add(results([[value]], [value]), np.array([[value, 0]]))
    assert archive.values.tolist() == [0, 1, 2, 7, 8, 9]
    assert (archive.at(np.array([2])).tolist(), archive.at(np.array([3]))) == ([2, 0], None)

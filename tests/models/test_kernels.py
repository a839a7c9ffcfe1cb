"""Kernels against scikit-learn's, and their gradients against finite differences."""

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import kernels as reference

from eda_samplers import TAMEDA, Categorical, Float
from eda_samplers.models.features import Embedded, Joined, Numbers, Scaled, Warped, Waves
from eda_samplers.models.hyperparameters import Hyperparameter, LogNormal, Packing
from eda_samplers.models.kernels import Constant, Linear, Matern, SameChoice, Variance
from eda_samplers.models.study_prior import LITTLE_NOISE, prior_process

RNG = np.random.default_rng(0)
X = np.column_stack([RNG.uniform(-0.4, 1.4, (12, 3)), np.arange(12) % 3, np.arange(12) % 2])
NEW = np.column_stack([RNG.random((5, 3)), np.arange(5) % 3, np.zeros(5)])
PRIOR = LogNormal(1, 1)
LENGTHS = Hyperparameter("lengths", PRIOR, size=3)
SIGNAL = Variance(Hyperparameter("signal", PRIOR))
OFFSET = Variance(Hyperparameter("offset", PRIOR))
NUMBERS = Numbers(np.arange(3))
SCALED = Scaled(NUMBERS, LENGTHS)
CHOICES = SameChoice(np.array([3, 4]), Hyperparameter("choice lengths", PRIOR, size=2))
NO_NUMBERS = Numbers(np.arange(0))
WARPED = Warped(np.arange(3), Hyperparameter("warps", PRIOR, size=6))
DESCRIBED = Scaled(Embedded(3, RNG.normal(size=(3, 3))), LENGTHS)
VALUES = {
    "lengths": np.array([0.3, 0.5, 2.0]),
    "choice lengths": np.array([0.7, 3.0]),
    "signal": np.array([1.5]),
    "offset": np.array([0.4]),
    "warps": np.array([0.5, 1.0, 3.0, 2.0, 0.6, 1.0]),
}
KERNELS = {
    "matern": Matern(SCALED),
    "linear": SIGNAL * Linear(SCALED) + Constant(2),
    "categories": SIGNAL * Matern(SCALED, CHOICES) + CHOICES * OFFSET,
    "product": (Matern(SCALED) + OFFSET) * (SIGNAL * Matern(NO_NUMBERS, CHOICES)),
    "shared hyperparameters": SIGNAL * Matern(SCALED) + SIGNAL * Linear(SCALED) * Matern(SCALED),
    "warped": SIGNAL * Matern(Scaled(WARPED, LENGTHS), CHOICES),
    "additive": SIGNAL * Linear(Waves(WARPED, count=5, length_scale=0.5)),
    "descriptors": Matern(Joined([NO_NUMBERS, WARPED, DESCRIBED]), CHOICES) + OFFSET * Matern(DESCRIBED),
}


def contracted_gradient(kernel, weights):
    gradients = {each.name: np.zeros(each.size) for each in kernel.hyperparameters}
    _, pull = kernel.differentiated(VALUES, X)
    pull(weights, gradients)
    return gradients


@pytest.fixture
def weights():
    matrix = np.random.default_rng(1).normal(size=(12, 12))
    return matrix + matrix.T


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_gradients_are_those_of_finite_differences(kernel, weights):
    packing = Packing(kernel.hyperparameters)

    def contracted(logs):
        return (weights * kernel(packing.unpack(np.exp(logs)), X, X)).sum()

    differences = optimize.approx_fprime(np.log(packing.pack(VALUES)), contracted, 1e-7)
    np.testing.assert_allclose(packing.pack(contracted_gradient(kernel, weights)), differences, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_the_three_ways_to_evaluate_agree_and_give_a_covariance(kernel):
    matrix = kernel(VALUES, X, X)
    np.testing.assert_allclose(kernel.differentiated(VALUES, X)[0], matrix)
    np.testing.assert_allclose(np.broadcast_to(kernel.diagonal(VALUES, X), 12), matrix.diagonal())
    assert np.linalg.eigvalsh(matrix).min() > -1e-9


def test_a_composition_and_its_gradient_are_scikit_learns(weights):
    ours = SIGNAL * Matern(SCALED) + OFFSET * Linear(NUMBERS) + Constant(2)
    theirs = (
        reference.ConstantKernel(1.5) * reference.Matern([0.3, 0.5, 2.0], nu=2.5)
        + reference.ConstantKernel(0.4) * reference.DotProduct(0, "fixed")
        + reference.ConstantKernel(2, "fixed")
    )
    np.testing.assert_allclose(ours(VALUES, NEW, X), theirs(NEW[:, :3], X[:, :3]))
    _, derivatives = theirs(X[:, :3], eval_gradient=True)
    gradients = contracted_gradient(ours, weights)
    in_their_order = np.concatenate([gradients["signal"], gradients["lengths"], gradients["offset"]])
    np.testing.assert_allclose(in_their_order, np.einsum("ij,ijk->k", weights, derivatives))


def test_different_choices_are_one_apart():
    first_differs, both_differ = Matern(NO_NUMBERS, CHOICES)(VALUES, X[[4, 5]], X[[0]])[:, 0]
    expected = reference.Matern([0.7, 3.0], nu=2.5)([[1, 0], [1, 1]], [[0, 0]])[:, 0]
    assert [first_differs, both_differ] == pytest.approx(expected)


def test_a_choice_that_the_second_inputs_lack_matches_none():
    first = np.array([[99_999.0, 1], [-1, 1], [7, 0]])
    second = np.array([[7.0, 1], [5, 0]])
    assert SameChoice(np.arange(2))(VALUES, first, second).tolist() == [[1, 0], [1, 0], [1, 1]]


def test_the_warp_is_a_distribution_function_that_goes_on_straight():
    x = np.linspace(0.1, 0.9, 9)[:, None]
    warped = Warped(np.arange(1), Hyperparameter("warps", PRIOR, size=2))
    # With a shape of 1, the Kumaraswamy distribution is a beta distribution.
    for shapes in ([0.5, 1.0], [1.0, 3.0]):
        values = {"warps": np.array(shapes)}
        np.testing.assert_allclose(warped(values, x), stats.beta(*shapes).cdf(x), atol=2e-3)
        below, further_below, above, further_above = warped(values, np.array([[-1], [-3], [2], [5]]))[:, 0]
        assert [below - further_below, further_above - above] == pytest.approx([2, 3])


def test_waves_give_a_sum_of_one_dimensional_matern_kernels():
    x = np.random.default_rng(2).uniform(0.2, 0.8, (10, 3))
    ours = Linear(Waves(NUMBERS, count=60, length_scale=0.1))(VALUES, x, x)
    exact = sum(reference.Matern(0.1, nu=2.5)(x[:, [column]]) for column in range(3))
    # The constant term is left out, and the rest is scaled back to a variance of 1.
    slope, offset = np.polyfit(exact.ravel(), ours.ravel(), 1)
    np.testing.assert_allclose(ours, slope * exact + offset, atol=0.01)
    assert ours.diagonal() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(("dimension", "waves"), [(2, 6), (16, 6), (25, 4), (300, 2)])
def test_many_numbers_get_coarser_additive_terms(dimension, waves):
    process = prior_process(TAMEDA([(0, 1)] * dimension).internals.model.inputs, LITTLE_NOISE)
    x = np.full((20, dimension), 0.5)
    x[:, -1] = np.linspace(0, 1, 20)
    covariance = process.at({"signal variance": np.zeros(1)}).covariance(x, x)
    centring = np.eye(20) - 1 / 20
    assert np.linalg.matrix_rank(centring @ covariance @ centring, tol=1e-10) == waves


def test_two_hyperparameters_cannot_have_one_name():
    with pytest.raises(ValueError, match="named 'signal'"):
        SIGNAL + Variance(Hyperparameter("signal", LogNormal(2, 1)))


def test_the_kernel_of_a_study_follows_its_space():
    space = {
        "a": Categorical(list("uvw")),
        "x": (0, 1),
        "b": Categorical(list("uv")),
        "fixed": (2, 2),
        "y": Float(0, 1),
    }
    process = prior_process(TAMEDA(space).internals.model.inputs, LITTLE_NOISE)
    values = process.values
    assert values["numbers' length scales"] == pytest.approx([0.3 * 2] * 2)  # times the root of four inputs
    assert values["categories' length scales"] == pytest.approx([0.6 * 2] * 2)

    process = process.at({"additive variance": np.zeros(1)})
    joint = reference.Matern([1.2, 0.6, 1.2, 0.6], nu=2.5)([[1, 0.5, 0, 0.1]], [[0, 0, 0, 0]]).item()
    expected = values["signal variance"] * joint + values["main effects' variance"] / 2 + 1
    assert process.covariance(np.array([[2, 0.7, 1, 0.1]]), np.array([[0, 0.2, 1, 0.0]]))[0] == pytest.approx(expected)

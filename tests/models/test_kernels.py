"""Kernels against scikit-learn's, and their gradients against finite differences."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process import kernels as reference

from eda_samplers import TAMEDA, Categorical, Float
from eda_samplers.models.features import Features, Indicators, Joined, Numbers, Scaled
from eda_samplers.models.hyperparameters import Hyperparameter, LogNormal, Packing
from eda_samplers.models.kernels import Constant, Linear, Matern, Variance
from eda_samplers.models.study_prior import LITTLE_NOISE, prior_process

RNG = np.random.default_rng(0)
X = np.column_stack([RNG.random((12, 3)), np.arange(12) % 3, np.arange(12) % 2])
NEW = np.column_stack([RNG.random((5, 3)), np.arange(5) % 3, np.zeros(5)])
PRIOR = LogNormal(1, 1)
LENGTHS = Hyperparameter("lengths", PRIOR, size=3)
SIGNAL = Variance(Hyperparameter("signal", PRIOR))
OFFSET = Variance(Hyperparameter("offset", PRIOR))
NUMBERS = Numbers(np.arange(3))
SCALED = Scaled(NUMBERS, LENGTHS)
CHOICES = Scaled(Indicators(np.array([3, 4]), np.array([3, 2])), Hyperparameter("choice lengths", PRIOR, size=2))
VALUES = {
    "lengths": np.array([0.3, 0.5, 2.0]),
    "choice lengths": np.array([0.7, 3.0]),
    "signal": np.array([1.5]),
    "offset": np.array([0.4]),
    "powers": np.array([0.5, 1.0, 3.0]),
}


class Powers(Features):
    """A map with hyperparameters of its own, to show that gradients pass through the maps and kernels around it."""

    hyperparameters = (Hyperparameter("powers", PRIOR, size=3),)
    groups = np.arange(3)

    def differentiated(self, values, x):
        features = x[:, :3] ** values["powers"]

        def pull(slopes, gradients):
            gradients["powers"] += (slopes * features * np.log(features)).sum(0)

        return features, pull


KERNELS = {
    "matern": Matern(SCALED),
    "linear": SIGNAL * Linear(SCALED) + Constant(2),
    "categories": SIGNAL * Matern(Joined([SCALED, CHOICES])) + Linear(CHOICES) * OFFSET,
    "product": (Matern(SCALED) + OFFSET) * (SIGNAL * Matern(CHOICES)),
    "shared hyperparameters": SIGNAL * Matern(SCALED) + SIGNAL * Linear(SCALED) * Matern(SCALED),
    "warped": SIGNAL * Matern(Joined([Scaled(Powers(), LENGTHS), CHOICES])),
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
    first_differs, both_differ = Matern(CHOICES)(VALUES, X[[4, 5]], X[[0]])[:, 0]
    expected = reference.Matern([0.7, 3.0], nu=2.5)([[1, 0], [1, 1]], [[0, 0]])[:, 0]
    assert [first_differs, both_differ] == pytest.approx(expected)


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

    joint = reference.Matern([1.2, 0.6, 1.2, 0.6], nu=2.5)([[1, 0.5, 0, 0.1]], [[0, 0, 0, 0]]).item()
    expected = values["signal variance"] * joint + values["main effects' variance"] / 2 + 1
    assert process.covariance(np.array([[2, 0.7, 1, 0.1]]), np.array([[0, 0.2, 1, 0.0]]))[0] == pytest.approx(expected)

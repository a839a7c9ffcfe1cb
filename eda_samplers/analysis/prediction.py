"""What a study's results predict, whichever algorithm chose them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.blas import one_thread
from ..models.acquisition import log_probability_between
from ..models.noise import Noise
from ..models.study_model import StudyModel
from .outputs import Output

LEAST_RESULTS = 2
BLOCK = 2000  # points predicted at once
MEMBERS_FOR_A_MEAN = 4
DEVIATIONS_95 = 1.96  # a normal value lies within so many deviations of its mean with a probability of 95%
SELECTION = 0.3  # widens a deviation by so much of the noise's share: the noisier, the luckier the point asked about
LARGEST_NOISE_SHARE = 0.6
LARGEST_SURPRISE = 5  # deviations; a result further off widens the intervals no more than that
DOUBTED_INFLATION = 2  # the factor on a result's noise variance from which on it is reported as doubted
DOUBTED_Z_ERROR = 0.3
DOUBTED_RELATIVE_ERROR = 0.5
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def count_results(model: StudyModel, output: Output) -> int:
    """Return the number of results that a predictor of this output would learn from."""
    if not model.space.box.dimension:
        return 0
    return model.count_results(output.outcome)


def predictor(model: StudyModel, output: Output) -> "Predictor":
    """Return the predictor of an output, which is fitted once for the present results.

    Raises:
        ValueError: If there are too few results, or every parameter is fixed.
    """
    count = count_results(model, output)
    if count < LEAST_RESULTS:
        raise ValueError(f"a model needs a free parameter and {LEAST_RESULTS} successful results, got {count}")
    return model.kept(("predictor", output.outcome, output.limit), lambda: Predictor(model, output))


class Mixture(NamedTuple):
    """A mixture of normal distributions of z at each of n points, with one from each member. (members, n) each"""

    means: Array
    deviations: Array
    weights: Array

    @property
    def mean(self) -> Array:
        return (self.weights * self.means).sum(0)


class Predictor:
    """Predicts one output by the study's ensemble of processes. z is its loss after the output transform.

    Attributes:
        members: The ensemble.
        transform: The output transform, which the members share.
        ids: The ids of the results that they hold.
    """

    def __init__(self, model: StudyModel, output: Output) -> None:
        self.model = model
        self.output = output
        with one_thread:
            self.members = model.ensemble(output.outcome)
        self.transform = self.members[0].transform
        self.ids = self.members[0].sample.ids

    @property
    def noise(self) -> Noise:
        """What the study's model knows or presumes about this output's noise."""
        with one_thread:
            return self.model.presumed_noise(self.output.outcome)

    @cached_property
    def left_out(self) -> Mixture:
        """Each modelled result, as the other results predict it.

        The members' importance weights take that result out of the hyperparameters too (Gelfand et al. 1992).
        """
        with one_thread:
            pairs = [member.posterior.leave_one_out_errors() for member in self.members]
        errors = np.array([errors[:, 0] for errors, _ in pairs])
        deviations = np.array([deviations for _, deviations in pairs])
        surprises = (errors / deviations) ** 2 / 2 + np.log(deviations)
        weights = np.exp(surprises - surprises.max(0))
        return Mixture(self.transform.z - errors, deviations, weights / weights.sum(0))

    @cached_property
    def slack(self) -> float:
        """The factor on every deviation. It grows with the noise, and if results are further off than expected."""
        means, deviations, weights = self.left_out
        squares = (weights * ((means - self.transform.z) / deviations) ** 2).sum(0)
        overconfidence = float(np.sqrt(np.minimum(squares, LARGEST_SURPRISE**2).mean()))
        noise = float(np.mean([member.noise_variance for member in self.members]))
        return (1 + SELECTION * min(noise, LARGEST_NOISE_SHARE)) * max(1.0, overconfidence)

    def latent(self, rows: Array) -> Mixture:
        """Return the distribution of the true z at these rows."""
        x = self.model.encode(rows)
        means = np.empty((len(self.members), len(x)))
        deviations = np.empty(means.shape)
        with one_thread:
            for start in range(0, len(x), BLOCK):
                part = slice(start, start + BLOCK)
                for index, member in enumerate(self.members):
                    mean, deviation = member.posterior.predict(x[part])
                    means[index, part] = mean[:, 0]
                    deviations[index, part] = deviation
        return Mixture(means, self.slack * deviations, np.full(means.shape, 1 / len(self.members)))

    def mean_z(self, rows: Array) -> Array:
        """Return the mean of z by a few members, which is quicker and enough for a mean. (n,)"""
        x = self.model.encode(rows)
        stride = math.ceil(len(self.members) / MEMBERS_FOR_A_MEAN)
        with one_thread:
            means = [member.posterior.mean(x)[:, 0] for member in self.members[::stride]]
        return np.mean(means, axis=0)

    def in_units(self, z: Array) -> Array:
        """Return z as values of the outcome."""
        return self.output.sign * self.transform.values(z)

    def moments(self, mixture: Mixture) -> tuple[Array, Array]:
        """Return a mixture's mean and deviation (n,) in the outcome's units, by Gauss-Hermite quadrature."""
        weights = mixture.weights[:, :, None] * _WEIGHTS
        relative = self.transform.relative(mixture.means[:, :, None] + mixture.deviations[:, :, None] * _NODES)
        mean = (weights * relative).sum((0, 2))
        deviation = np.sqrt((weights * (relative - mean[:, None]) ** 2).sum((0, 2)))
        with np.errstate(over="ignore"):
            return self.output.sign * self.transform.from_relative(mean), 2 * self.transform.unit * deviation

    def predict(self, rows: Array, noise: bool) -> tuple[Array, Array]:
        """Return the mean and the deviation (n,) of a new measurement or, without `noise`, of the true value."""
        latent = self.latent(rows)
        mean, deviation = self.moments(latent)
        if noise:
            variances = np.array([[member.noise_variance] for member in self.members])
            measured = latent._replace(deviations=np.sqrt(latent.deviations**2 + self.slack**2 * variances))
            _, deviation = self.moments(measured)
        return mean, deviation

    def probability_within(self, rows: Array) -> Array:
        """Return the probability that the true value is within the output's limit. (n,)"""
        limit = self.output.limit
        if limit is None:
            return np.ones(len(rows))
        latent = self.latent(rows)
        low, high = self.members[0].range_as_z(limit.low, limit.high)
        return np.exp(log_probability_between(latent.means, latent.deviations, low, high)).mean(0)

    @property
    def doubted(self) -> Array:
        """The ids of the results that the others contradict, so that they count for less, the worst first."""
        expected = self.left_out.mean
        z_errors = np.abs(self.transform.z - expected)
        relative_errors = np.abs(self.transform.u - self.transform.relative(expected))
        is_discounted = self.members[0].inflations > DOUBTED_INFLATION
        # An error that is small beside the results' spread, before the transform or after it, is none.
        is_doubted = is_discounted & (z_errors > DOUBTED_Z_ERROR) & (relative_errors > DOUBTED_RELATIVE_ERROR)
        return self.ids[is_doubted][(-z_errors[is_doubted]).argsort()]

"""What a study's results predict, whichever algorithm chose them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..common.arrays import Array
from ..common.blas import one_thread
from ..models.acquisition import log_probability_between
from ..models.noise import Noise, replicate_groups
from ..models.study_model import StudyModel
from ..space import Space
from .left_out import left_out_errors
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
TAIL = 0.025  # the probability on each side of a 95% interval
BISECTIONS = 24
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def count_results(model: StudyModel, output: Output) -> int:
    """Return the number of results that a predictor of this output would learn from."""
    if not model.space.box.dimension:
        return 0
    return model.count_results(output.outcome)


def predictor(model: StudyModel, output: Output, space: Space | None = None) -> "Predictor":
    """Return the predictor of an output, which is fitted once for the present results.

    Args:
        space: The space that effects are averaged over, if that is a restricted view of the model's.

    Raises:
        ValueError: If there are too few results, or every parameter is fixed.
    """
    count = count_results(model, output)
    if count < LEAST_RESULTS:
        raise ValueError(f"a model needs a free parameter and {LEAST_RESULTS} successful results, got {count}")
    covered = model.space if space is None else space
    return model.kept(("predictor", output, covered), lambda: Predictor(model, output, covered))


class Mixture(NamedTuple):
    """A mixture of normal distributions of z at each of n points, with one from each member. (members, n) each"""

    means: Array
    deviations: Array
    weights: Array

    @property
    def mean(self) -> Array:
        return (self.weights * self.means).sum(0)

    def quantile(self, probability: float) -> Array:
        """Return the z below which each mixture has this probability, by bisection. (n,)"""
        low = (self.means - 4 * self.deviations).min(0)
        high = (self.means + 4 * self.deviations).max(0)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_below = (self.weights * ndtr((middle - self.means) / self.deviations)).sum(0) < probability
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return (low + high) / 2


class Prediction(NamedTuple):
    """An outcome at n points, in its own units and within its bounds. (n,) each

    Attributes:
        mean: The expected value.
        deviation: The standard deviation.
        low: The lower end of the 95% interval.
        high: Its upper end. The interval need not be centred on the mean.
    """

    mean: Array
    deviation: Array
    low: Array
    high: Array


class Predictor:
    """Predicts one output by the study's ensemble of processes. z is its signed value after the output transform.

    Declared bounds censor a prediction: the probability beyond one lies on it. A mean beyond one is first moved
    there, since the model would otherwise be certain of a value that it has only overshot.

    Attributes:
        members: The ensemble.
        transform: The output transform, which the members share.
        ids: The ids of the results that they hold.
    """

    def __init__(self, model: StudyModel, output: Output, space: Space) -> None:
        self.space = space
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
    def groups(self) -> Array:
        """A number for each modelled result, which its replicates share. (n,)"""
        data = self.model.data
        return replicate_groups(self.model.inputs.unit_points(data.rows[np.isin(data.ids, self.ids)]))

    @cached_property
    def left_out(self) -> Mixture:
        """Each modelled result, as the results at other settings predict it."""
        return self._left_out(self.groups)

    def _left_out(self, groups: Array) -> Mixture:
        """The members' importance weights take a group out of the hyperparameters too (Gelfand et al. 1992)."""
        with one_thread:
            by_member = [left_out_errors(member.posterior, groups) for member in self.members]
        errors, deviations, surprises = np.stack(by_member, axis=1)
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
        """Return z as values of the outcome, within its bounds."""
        return np.clip(self.output.sign * self.transform.values(z), *self.output.bounds)

    def _with_possible_means(self, mixture: Mixture) -> Mixture:
        return mixture._replace(means=mixture.means.clip(*self.members[0].range_as_z(*self.output.bounds)))

    def moments(self, mixture: Mixture) -> tuple[Array, Array]:
        """Return a mixture's mean and deviation (n,) in the outcome's units, by Gauss-Hermite quadrature."""
        means, deviations, weights = self._with_possible_means(mixture)
        weights = weights[:, :, None] * _WEIGHTS
        relative = self.transform.relative(means[:, :, None] + deviations[:, :, None] * _NODES)
        relative = relative.clip(*self.transform.to_relative(np.sort(self.output.sign * np.array(self.output.bounds))))
        mean = (weights * relative).sum((0, 2))
        deviation = np.sqrt((weights * (relative - mean[:, None]) ** 2).sum((0, 2)))
        with np.errstate(over="ignore"):
            mean_in_units = np.clip(self.output.sign * self.transform.from_relative(mean), *self.output.bounds)
            return mean_in_units, 2 * self.transform.unit * deviation

    def _measured(self, latent: Mixture) -> Mixture:
        variances = np.array([[member.noise_variance] for member in self.members])
        return latent._replace(deviations=np.sqrt(latent.deviations**2 + self.slack**2 * variances))

    def predict(self, rows: Array, noise: bool) -> Prediction:
        """Predict a new measurement at each row or, without `noise`, the true value."""
        mixture = self._with_possible_means(self.latent(rows))
        mean, deviation = self.moments(mixture)
        if noise:
            mixture = self._measured(mixture)
            _, deviation = self.moments(mixture)
        ends = [self.in_units(mixture.quantile(probability)) for probability in (TAIL, 1 - TAIL)]
        return Prediction(mean, deviation, low=np.min([mean, *ends], axis=0), high=np.max([mean, *ends], axis=0))

    def probability_within(self, rows: Array) -> Array:
        """Return the probability that the true value is within the output's limit. (n,)"""
        limit = self.output.limit
        if limit is None:
            return np.ones(len(rows))
        # An end at a bound cannot be passed.
        least, most = self.output.bounds
        low, high = limit.interval
        low, high = self.members[0].range_as_z(None if low <= least else low, None if high >= most else high)
        latent = self._with_possible_means(self.latent(rows))
        return np.exp(log_probability_between(latent.means, latent.deviations, low, high)).mean(0)

    @property
    def doubted(self) -> Array:
        """The ids of the results that the others contradict, so that they count for less, the worst first."""
        expected = self._left_out(np.arange(len(self.ids))).mean  # its replicates can bear a result out
        z_errors = np.abs(self.transform.z - expected)
        relative_errors = np.abs(self.transform.u - self.transform.relative(expected))
        is_discounted = self.members[0].inflations > DOUBTED_INFLATION
        # An error that is small beside the results' spread, before the transform or after it, is none.
        is_doubted = is_discounted & (z_errors > DOUBTED_Z_ERROR) & (relative_errors > DOUBTED_RELATIVE_ERROR)
        return self.ids[is_doubted][(-z_errors[is_doubted]).argsort()]

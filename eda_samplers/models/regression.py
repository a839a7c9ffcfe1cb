"""A Gaussian process for real results: skewed, of unequal precision, and now and then far off."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, squared_norms
from .gaussian_process import LEAST_NOISE, GaussianProcess, NoiseVariances, Posterior
from .transform import LogTransform

STRENGTHS = (0.0, 1.0, 5.0, 25.0, 125.0)  # of the log transforms to choose among
STRETCHED_NOISE = 0.3  # the most that a strength times the noise may be
FITTING_ROUNDS = 2
OUTLIER = 3.0  # deviations; a result further off counts less, as under a Student t likelihood
OUTLIER_ROUNDS = 2


class Sample(NamedTuple):
    """The results that have one outcome.

    Attributes:
        ids: Their ids. (n,)
        x: Their inputs. (n, D)
        losses: The outcome times its sign. (n,)
        errors: Its standard errors, with NaN where none is known. (n,)
        trusts_errors: Whether a known error is all of a result's noise. If not, the fitted noise is added to it.
        sign: 1 or -1, whichever makes lower losses the better ones.
        has_categories: Whether some of the inputs are categories.
        target: The value that is wanted, if there is one. The search then minimizes the distance of `losses` from it.
    """

    ids: Array
    x: Array
    losses: Array
    errors: Array
    trusts_errors: bool
    sign: float
    has_categories: bool
    target: float | None = None

    def without_noise(self) -> "Sample":
        """Return the same results, each with a standard error of zero."""
        return self._replace(errors=np.zeros(len(self.ids)), trusts_errors=True)

    def noise_variances(self, transform: LogTransform) -> NoiseVariances:
        """Return the noise of each result, as z."""
        known = transform.variances(np.nan_to_num(self.errors))
        if not self.trusts_errors:
            return NoiseVariances(np.ones(len(known)), known)
        is_told = ~np.isnan(self.errors)
        multiples = np.where(is_told, 0.0, 1.0)
        return NoiseVariances(multiples, np.where(is_told, np.maximum(known, LEAST_NOISE), 0.0))


@dataclass(frozen=True)
class Regression:
    """A process with its hyperparameters and output transform chosen, and given a sample.

    Attributes:
        sample: The results.
        transform: Maps their losses to z.
        noise: The noise variance of each z.
        inflations: The factor in that variance for being an outlier, which is 1 for most results. (n,)
        posterior: The process of z, given those.
    """

    sample: Sample
    transform: LogTransform
    noise: NoiseVariances
    inflations: Array
    posterior: Posterior

    @classmethod
    def given(cls, process: GaussianProcess, sample: Sample, transform: LogTransform, *, robust: bool) -> "Regression":
        """Condition a process on a sample.

        Args:
            process: It keeps its hyperparameters.
            sample: The results.
            transform: One that was made from the sample's losses.
            robust: Whether results that the others contradict get a larger noise variance.
        """
        noise = sample.noise_variances(transform)
        posterior = Posterior.of(process, sample.x, transform.z[:, None], noise)
        regression = cls(sample, transform, noise, inflations=np.ones(len(sample.ids)), posterior=posterior)
        if robust:
            return regression._with_outliers_discounted()
        return regression

    def _with_outliers_discounted(self) -> "Regression":
        regression = self
        for _ in range(OUTLIER_ROUNDS):
            errors, deviations = regression.posterior.leave_one_out_errors()
            excess = np.abs(errors[:, 0]) / deviations / OUTLIER
            if excess.max() <= 1:
                break
            inflations = regression.inflations * np.maximum(excess, 1) ** 4
            discounted = replace(self, noise=self.noise.times(inflations), inflations=inflations)
            regression = discounted.with_process(self.process)
        return regression

    @classmethod
    def fit(cls, process: GaussianProcess, sample: Sample, *, strongest: float, robust: bool) -> "Regression":
        """Choose the hyperparameters and the transform in turns. Once it is fitted, the noise limits the transform.

        Args:
            process: The prior, at the hyperparameters to start from.
            sample: The results.
            strongest: The largest strength that the transform may have.
            robust: As in `given`.
        """
        transforms = [LogTransform(sample.losses, strength) for strength in STRENGTHS if strength <= strongest]
        transform = cls.given(process, sample, transforms[0], robust=False).likeliest(transforms)
        noise = sample.noise_variances(transform)
        inflations = np.ones(len(sample.ids))
        for _ in range(FITTING_ROUNDS):
            process = process.fitted(sample.x, transform.z[:, None], noise)
            regression = cls.given(process, sample, transform, robust=robust)
            likeliest = regression.likeliest([each for each in transforms if regression.tolerates(each)])
            if likeliest is not transform:
                regression = cls.given(process, sample, likeliest, robust=robust)
            elif np.array_equal(regression.inflations, inflations):
                break
            transform = regression.transform
            noise = regression.noise
            inflations = regression.inflations
        return regression

    def tolerates(self, transform: LogTransform) -> bool:
        """Return whether the noise is small enough for a transform, which stretches the best values."""
        noise = math.sqrt(self.noise_variance) * self.transform.spread
        return bool(transform.strength * noise <= STRETCHED_NOISE)

    def likeliest(self, transforms: list[LogTransform]) -> LogTransform:
        """Return the transform under which the sample is likeliest, with the kernel's scale at its best for each."""
        whitened = self.posterior.whiten @ np.column_stack([each.z for each in transforms])
        misfits = len(whitened) / 2 * np.log(squared_norms(whitened.T) + 1e-300)
        log_jacobians = np.array([each.log_jacobian for each in transforms])
        return transforms[int(np.argmax(log_jacobians - misfits))]

    def with_process(self, process: GaussianProcess) -> "Regression":
        """Return the same regression with other hyperparameters."""
        return replace(self, posterior=Posterior.of(process, self.sample.x, self.transform.z[:, None], self.noise))

    @property
    def process(self) -> GaussianProcess:
        return self.posterior.process

    @cached_property
    def noise_variance(self) -> float:
        """The variance of a typical result, as z."""
        return float(np.median(self.noise.total(self.process.noise)))

    @cached_property
    def target_z(self) -> float | None:
        """The target as z, if the outcome has one."""
        if self.sample.target is None:
            return None
        return float(self.transform.forward(np.array([self.sample.target]))[0])

    def shortfalls(self, z: Array) -> Array:
        """Return what is to be minimized: z itself, or its distance from the target."""
        if self.target_z is None:
            return z
        return np.abs(z - self.target_z)

    def to_shortfall(self, loss: float) -> float:
        """Return an objective's loss as a shortfall. For a distance, that is the mean of the target's two sides."""
        target = self.sample.target
        if target is None:
            return float(self.transform.forward(np.array([loss]))[0])
        return float(np.ptp(self.transform.forward(np.array([target - loss, target + loss])))) / 2

    def to_losses(self, shortfalls: Array) -> Array:
        """Return shortfalls as an objective's losses. For a distance, that is the mean of the target's two sides."""
        if self.target_z is None:
            return self.transform.values(shortfalls)
        above = self.transform.values(self.target_z + shortfalls)
        below = self.transform.values(self.target_z - shortfalls)
        return above / 2 - below / 2

    def predicted_losses(self, x: Array) -> Array:
        """Return an objective's loss at these inputs, by the median of the prediction. (n,)"""
        medians = self.transform.values(self.posterior.mean(x)[:, 0])
        if self.sample.target is None:
            return medians
        return np.abs(medians - self.sample.target)

    def range_as_z(self, low: float | None, high: float | None) -> tuple[float, float]:
        """Return the least and the largest z of a range of the outcome. An open end is None, and becomes infinite."""
        ends = np.array([-np.inf if low is None else low, np.inf if high is None else high])
        losses = np.sort(self.sample.sign * ends)
        least, largest = np.where(np.isinf(losses), losses, self.transform.forward(losses))
        return float(least), float(largest)

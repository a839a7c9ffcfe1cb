"""A Gaussian process for real results: skewed, of unequal precision, and now and then far off."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, squared_norms
from .gaussian_process import GaussianProcess, Noise, Posterior
from .transform import LogTransform

STRENGTHS = (0.0, 1.0, 5.0, 25.0, 125.0)  # of the log transforms to choose among
STRETCHED_NOISE = 0.3  # the most that a strength times the noise may be
OUTLIER = 3.0  # deviations; a result further off counts less, as under a Student t likelihood
OUTLIER_ROUNDS = 2
FITTED_SHARE = 0.02  # of the fitted noise, for a result whose error is known among others whose error is not


class Sample(NamedTuple):
    """Inputs (n, D), values (n,), and their standard errors (n,) with NaN where none is known."""

    x: Array
    values: Array
    errors: Array


@dataclass(frozen=True)
class Regression:
    """A process with its hyperparameters and output transform chosen, and given a sample."""

    sample: Sample
    transform: LogTransform
    noise: Noise
    posterior: Posterior

    @classmethod
    def given(cls, process: GaussianProcess, strength: float, sample: Sample, robust: bool) -> "Regression":
        """With `robust`, results that the others contradict get a larger noise variance."""
        transform = LogTransform(sample.values, strength)
        is_known = ~np.isnan(sample.errors)
        multiples = np.where(is_known & ~is_known.all(), FITTED_SHARE, 1.0)
        noise = Noise(multiples, transform.variances(np.nan_to_num(sample.errors)))
        posterior = Posterior(process, sample.x, transform.z[:, None], noise)
        for _ in range(OUTLIER_ROUNDS * robust):
            errors, deviations = posterior.leave_one_out_errors()
            if (excess := np.abs(errors[:, 0]) / deviations / OUTLIER).max() <= 1:
                break
            noise = noise._replace(multiples=noise.multiples * np.maximum(excess, 1) ** 4)
            posterior = Posterior(process, sample.x, transform.z[:, None], noise)
        return cls(sample, transform, noise, posterior)

    @classmethod
    def fit(cls, process: GaussianProcess, sample: Sample, robust: bool, strongest: float) -> "Regression":
        """The hyperparameters and the transform are chosen in turns. Once fitted, the noise limits the transform."""
        regression = cls.given(process, 0.0, sample, robust=False)
        regression = cls.given(process, regression.likeliest_strength(strongest, np.inf), sample, robust=False)
        for _ in range(2):
            before = regression
            process = process.fitted(sample.x, before.transform.z[:, None], before.noise)
            regression = cls.given(process, before.transform.strength, sample, robust)
            if (strength := regression.likeliest_strength(strongest)) != before.transform.strength:
                regression = cls.given(process, strength, sample, robust)
            elif np.array_equal(regression.noise.multiples, before.noise.multiples):
                break
        return regression

    def with_process(self, process: GaussianProcess) -> "Regression":
        return replace(self, posterior=Posterior(process, self.sample.x, self.transform.z[:, None], self.noise))

    @property
    def process(self) -> GaussianProcess:
        return self.posterior.process

    @property
    def noise_variance(self) -> float:
        """Of a typical result, as z."""
        return self.process.noise + float(np.median(self.noise.known))

    def likeliest_strength(self, strongest: float, most: float = STRETCHED_NOISE) -> float:
        """A transform stretches the best values, so it may be only as strong as the noise allows."""
        noise = np.sqrt(self.noise_variance) * self.transform.spread
        allowed = [each for each in STRENGTHS if each <= strongest and each * noise <= most]
        transforms = [LogTransform(self.sample.values, strength) for strength in allowed]
        whitened = self.posterior.whiten @ np.column_stack([each.z for each in transforms])
        # With the kernel's scale at its best for each transform.
        misfits = len(whitened) / 2 * np.log(squared_norms(whitened.T) + 1e-300)
        return allowed[int(np.argmax([each.log_jacobian for each in transforms] - misfits))]

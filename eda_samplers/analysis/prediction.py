"""What a study's results predict, whichever algorithm chose them."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..common.arrays import Array
from ..common.blas import one_thread
from ..models.study_model import StudyModel
from .outputs import Output

LEAST_RESULTS = 2
BLOCK = 2000  # points predicted at once
SELECTION = 0.3  # widens a deviation by so much of the noise's share: the noisier, the luckier the point asked about
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def count_results(model: StudyModel, output: Output) -> int:
    """Those that a predictor of this output would have."""
    return int(model.measured(model.data, output.column)[0].sum()) if model.count and model.space.box.dimension else 0


def predictor(model: StudyModel, output: Output) -> "Predictor":
    """Fitted once for the present results."""
    if (count := count_results(model, output)) < LEAST_RESULTS:
        raise ValueError(f"a model needs a free parameter and {LEAST_RESULTS} successful results, got {count}")
    return model.kept(("predictor", output.column), lambda: Predictor(model, output))


class Predictor:
    """One output by the study's ensemble of processes. z is that output after its transform, and lower is better."""

    def __init__(self, model: StudyModel, output: Output) -> None:
        self.model = model
        self.output = output
        with one_thread:
            self.members = model.ensemble(output.column)
        self.transform = self.members[0].transform
        self.ids = model.data.ids[model.measured(model.data, output.column)[0]]

    @cached_property
    def left_out(self) -> tuple[Array, Array, Array]:
        """For each member and modelled result (members, n): z as the other results predict it, its deviation, and
        the member's importance weight, which takes that result out of the hyperparameters too (Gelfand et al. 1992).
        """
        with one_thread:
            pairs = [member.posterior.leave_one_out_errors() for member in self.members]
        errors = np.array([errors[:, 0] for errors, _ in pairs])
        deviations = np.array([deviations for _, deviations in pairs])
        surprises = (errors / deviations) ** 2 / 2 + np.log(deviations)
        weights = np.exp(surprises - surprises.max(0))
        return self.transform.z - errors, deviations, weights / weights.sum(0)

    @cached_property
    def slack(self) -> float:
        """Where the results are further from their predictions than the model expects, it is that much less sure."""
        means, deviations, weights = self.left_out
        squares = (weights * ((means - self.transform.z) / deviations) ** 2).sum(0)
        noise = float(np.mean([each.process.noise for each in self.members]))
        return (1 + SELECTION * min(noise, 0.6)) * max(1.0, float(np.sqrt(np.minimum(squares, 25).mean())))

    def latent(self, rows: Array) -> tuple[Array, Array]:
        """The mean and the deviation of the true z, by each member. (members, n) each"""
        x = self.model.encode(rows)
        means = np.empty((len(self.members), len(x)))
        deviations = np.empty(means.shape)
        with one_thread:
            for start in range(0, len(x), BLOCK):
                part = slice(start, start + BLOCK)
                for index, member in enumerate(self.members):
                    mean, deviations[index, part] = member.posterior.predict(x[part])
                    means[index, part] = mean[:, 0]
        return means, self.slack * deviations

    def mean_z(self, rows: Array) -> Array:
        """By a few members, which is quicker and enough for a mean. (n,)"""
        x = self.model.encode(rows)
        with one_thread:
            return np.mean(
                [member.posterior.mean(x)[:, 0] for member in self.members[:: -(-len(self.members) // 4)]], 0
            )

    def in_units(self, z: Array) -> Array:
        return self.output.offset + self.output.sign * self.transform.values(z)

    def moments(self, means: Array, deviations: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """Of a mixture of normal z (members, n), in the user's units, by Gauss-Hermite quadrature."""
        weights = (1 / len(means) if weights is None else weights[:, :, None]) * _WEIGHTS
        relative = self.transform.relative(means[:, :, None] + deviations[:, :, None] * _NODES)
        mean = (weights * relative).sum((0, 2))
        deviation = np.sqrt((weights * (relative - mean[:, None]) ** 2).sum((0, 2)))
        with np.errstate(over="ignore"):
            values = 2 * (self.transform.least + self.transform.unit * mean)
            return self.output.offset + self.output.sign * values, 2 * self.transform.unit * deviation

    def predict(self, rows: Array, noise: bool) -> tuple[Array, Array]:
        """The mean and the deviation (n,) of a new measurement or, without `noise`, of the true value."""
        means, deviations = self.latent(rows)
        variances = np.array([[member.noise_variance] for member in self.members])
        mean, deviation = self.moments(means, deviations)
        return mean, self.moments(means, np.sqrt(deviations**2 + self.slack**2 * variances))[1] if noise else deviation

    def probability_within(self, rows: Array) -> Array:
        """That the true value of a constraint is within its limits. (n,)"""
        means, deviations = self.latent(rows)
        limit = self.output.limit
        width = np.inf if limit is None or limit.low is None or limit.high is None else limit.high - limit.low
        upper, lower = self.transform.forward(np.array([0, -width]))
        return (ndtr((upper - means) / deviations) - ndtr((lower - means) / deviations)).mean(0)

    @property
    def doubted(self) -> Array:
        """The ids of the results that the others contradict, so that they count for less."""
        noise = self.members[0].noise
        means, _, weights = self.left_out
        expected = (weights * means).sum(0)
        errors = np.abs(self.transform.z - expected)
        # An error that is small beside the results' spread, before the transform or after it, is none.
        plain_errors = np.abs(self.transform.u - self.transform.relative(expected))
        is_doubted = (noise.multiples > 2) & (errors > 0.3) & (plain_errors > 0.5)
        return self.ids[is_doubted][(-errors[is_doubted]).argsort()]

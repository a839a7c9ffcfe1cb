"""A mixture of Student t or Gaussian distributions."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, within
from ..common.state import Stateful
from .elliptical import StudentT


@dataclass
class Mixture(Stateful):
    weights: Array
    components: list[StudentT]

    @classmethod
    def around(cls, points: Array, count: int, dof: float, rng: np.random.Generator) -> "Mixture":
        """Return a start for EM: equal components on randomly chosen points, each as wide as all the points."""
        whole = StudentT.fit(points, dof)
        centres = rng.permutation(points)[:count]
        components = [StudentT(centre.copy(), whole.root, dof) for centre in centres]
        return cls(np.full(len(centres), 1 / len(centres)), components)

    def fit(self, points: Array, steps: int, min_weight: float) -> "Mixture":
        """Take steps of EM from this mixture, deleting light components (Liu, Cheng and Shi, algorithm 2)."""
        mixture = self
        for _ in range(steps):
            membership = mixture._membership(points)
            weights = membership.mean(1)
            least = within(min_weight, 1e-12, weights.max())  # the heaviest component always stays
            kept = np.flatnonzero(weights >= least)
            components = []
            for index in kept:
                old = mixture.components[index]
                share = membership[index]
                # Equation 8: each point counts by its membership times its expected precision.
                pulls = share * old.expected_precisions(points) + 1e-300
                components.append(StudentT.fit_weighted(points, pulls, old.dof, total=share.sum()))
            mixture = Mixture(weights[kept] / weights[kept].sum(), components)
        return mixture

    def _membership(self, points: Array) -> Array:
        logs = np.array([component.log_density(points) for component in self.components])
        logs += np.log(self.weights)[:, None]
        densities = np.exp(logs - logs.max(0))
        return densities / densities.sum(0)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, self.weights)
        draws = [component.sample(size, rng) for component, size in zip(self.components, counts, strict=True)]
        return np.vstack(draws)[rng.permutation(count)]

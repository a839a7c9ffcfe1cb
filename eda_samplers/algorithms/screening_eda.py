"""The screening EDA (Mishra and Gallagher, table 2)."""

from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
from scipy.spatial.distance import cdist

from ..common.arrays import SAFE_TO_SQUARE, Array
from ..common.options import SHARE, Option
from ..common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ..models.elliptical import StudentT, matrix_root
from ..optimizer import Optimizer
from ..record.origin import make_origins
from ..search.observations import Observations
from .arguments import ArrayBounds, ScreeningEDAArguments
from .generational import Generational, generational_options

MAX_PROBE_NUMBERS = 20_000_000


class ScreeningSearch(Generational):
    """A generation has two phases: the population, then numbered probes of the selected points."""

    def __init__(self, *arguments: Any) -> None:
        self.effects: Array | None = None  # shape (D, 2): mean and deviation
        self.chosen = np.empty(0, dtype=int)
        self.first_probe = 0
        super().__init__(*arguments)

    def begin(self) -> None:
        self.parents: Observations | None = None
        super().begin()

    def close_generation(self, population: Observations) -> None:
        if self.parents is None:
            self._start_probing(self.select(self.with_survivors(population)))
        else:
            self._finish_probing(self.parents, population)

    def _start_probing(self, parents: Observations) -> None:
        """Propose each selected point D more times, with one coordinate replaced by the mean."""
        d = self.dimension
        if len(parents) < 2:
            self.open_generation(self.size)
            return
        parents = parents.most_promising(max(2, MAX_PROBE_NUMBERS // d**2))
        self.parents = parents
        probes = np.repeat(parents.points[:, None], d, axis=1)
        probes[:, range(d), range(d)] = parents.points.mean(0)
        self.open_generation(len(parents) * d)
        numbers = self.first_probe + np.arange(self.size)
        self.enqueue(probes.reshape(-1, d).copy(), make_origins(self.size, number=numbers))

    def refill(self) -> None:
        self.enqueue(*self.breed(min(self.size, self.options["population"])))

    def _finish_probing(self, parents: Observations, probes: Observations) -> None:
        selected = self.select(probes)
        self._measure_effects(parents, selected)
        self.parents = None
        self.first_probe += self.size
        if self.options["elitism"]:
            selected = Observations.join([parents, selected]).most_promising(max(len(parents), len(selected)))
        self.advance(selected, probes)

    def _measure_effects(self, parents: Observations, probes: Observations) -> None:
        """Find the mean and the deviation of each variable's effects, and choose the strongest variables."""
        d = self.dimension
        effects, variables = self._elementary_effects(parents, probes)
        if not len(effects):
            return
        counts = np.maximum(np.bincount(variables, minlength=d), 1)
        means = np.bincount(variables, weights=effects, minlength=d) / counts
        squares = np.bincount(variables, weights=(effects - means[variables]) ** 2, minlength=d)
        deviations = np.sqrt(squares / counts)
        deviations[deviations < 1e-9 * np.abs(means)] = 0  # rounding must not put a variable on the front
        self.effects = np.column_stack([means, deviations])
        # Variables on the front tie at distance zero, and ties fall at random.
        order = np.lexsort((self.rng.random(d), distance_to_front(np.abs(self.effects))))
        self.chosen = np.sort(order[: int(self.options["eta"] * d + 0.5)])

    def _elementary_effects(self, parents: Observations, probes: Observations) -> tuple[Array, Array]:
        """Return E = (f(probe) - f(parent)) / (change of the coordinate) of each probe, and the variable of each."""
        numbers = probes.origins["number"] - self.first_probe
        is_current = (numbers >= 0) & (numbers < self.size)
        places, variables = np.divmod(numbers[is_current].astype(int), self.dimension)
        changes = probes.points[is_current, variables] - parents.points[places, variables]
        with np.errstate(all="ignore"):
            differences = probes.values[is_current] - parents.values[places]
            if self.objectives > 1:  # each objective in units of its spread
                differences = (differences / (parents.values.std(0) + 1e-300)).mean(1)
            effects = differences / changes
        is_usable = np.abs(effects) < SAFE_TO_SQUARE  # it is not finite where the coordinate equalled the mean
        return effects[is_usable], variables[is_usable]

    def fit(self, selected: Observations, population: Observations) -> StudentT:
        """Fit covariances among the chosen variables, and variances alone for the rest."""
        mean = selected.points.mean(0)
        root = np.diag(selected.points.std(0))
        centred = (selected.points - mean)[:, self.chosen]
        root[np.ix_(self.chosen, self.chosen)] = matrix_root(centred.T @ centred / len(centred))
        return StudentT(mean, root)


def dominators(scores: Array) -> Array:
    """Count the other rows that dominate each row, where higher is better. The Pareto front has none."""
    leads = scores - scores[:, None]
    return ((leads.min(2) >= 0) & (leads.max(2) > 0)).sum(1)


def distance_to_front(scores: Array) -> Array:
    return cdist(scores, scores[dominators(scores) == 0]).min(1)


def _paper_population(dimension: int) -> int:
    return 500 if dimension <= 10 else 1000


class ScreeningEDA(Optimizer[PointT, PointsT]):
    """A Gaussian with covariances only among the share `eta` of the parameters that have the strongest effects.

    Parameters are reported by name, or by index in a box.
    """

    SEARCH = ScreeningSearch
    OPTIONS = generational_options(population=_paper_population, selection=0.3) | {
        "eta": Option(SHARE, default=0.3, paper=0.3),
    }

    def _keys(self, coordinates: Array) -> list[str | int]:
        space = self._record.space
        return [space.names[column] if space.named else column for column in space.free[coordinates].tolist()]

    @property
    def effects(self) -> dict[str | int, tuple[float, float]]:
        """The mean and deviation of each parameter's latest elementary effects, per full range, strongest first."""
        effects = getattr(self._driver.search, "effects", None)
        if effects is None:
            return {}
        # Not by distance to the front, which can put a parameter ahead of one that dominates it.
        order = np.lexsort((-np.hypot(*effects.T), dominators(np.abs(effects))))
        sign = float(self._record.goals.objectives.signs[0])
        pairs = [(sign * mean, deviation) for mean, deviation in effects[order].tolist()]
        return dict(zip(self._keys(order), pairs, strict=True))

    @property
    def ranking(self) -> list[str | int]:
        """The parameters from strongest to weakest: by how many others have a larger mean effect and deviation."""
        return list(self.effects)

    @property
    def chosen_variables(self) -> list[str | int]:
        """The parameters that have covariances in the current model."""
        return self._keys(getattr(self._driver.search, "chosen", np.empty(0, dtype=int)))

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "ScreeningEDA[NamedPoint, NamedPoints]",
            bounds: NamedBounds,
            **arguments: Unpack[ScreeningEDAArguments],
        ) -> None: ...

        @overload
        def __init__(
            self: "ScreeningEDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[ScreeningEDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

"""The first points of a study that has related ones: a few that together would have served those studies best.

The portfolio is greedy (Wistuba, Schilling and Schmidt-Thieme 2015): each point most lowers the best loss so far, on
average over many studies that this one may be like. Each of those is a random mixture of the related studies plus a
random function of its own. That keeps the points apart even if there is only one related study.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array
from ....models.related_data import objective_quantities
from ....models.related_model import RelatedModel
from ....search.maximizer import perturbed
from ....space import Space
from ..state import SearchState

BEST_RESULTS = 100  # of all related studies together, which are candidates
NEIGHBOURS = 1000  # points drawn around those
NEIGHBOUR_WIDTH = 0.3
BEST_NEIGHBOURS = 100  # that are candidates too
UNIFORM_DRAWS = 60  # and these
SCENARIOS = 256
CONCENTRATION = 2.0  # of a scenario's weights, which have a Dirichlet distribution; about so many studies matter
OWN_DEVIATION = 1.0  # of a scenario's own function, as a normal score
INFEASIBLE_LOSS = 4.0  # is added for a point that is sure to be infeasible; this is about the range of normal scores


class Scenarios(NamedTuple):
    """Candidates as unit points (n, D), and the loss of each in some studies that this one may be like (n, k)."""

    points: Array
    losses: Array

    @property
    def favourites(self) -> Array:
        """The candidates that are the best in some scenario."""
        return self.points[np.unique(self.losses.argmin(0))]


def scenarios(state: SearchState) -> Scenarios | None:
    """Return the scenarios in the search's space, or None if no related study shows anything."""
    related = state.context.model.related
    if not related.columns:
        return None
    held = state.space.held
    key = ("scenarios", None if held is None else held.row.tobytes())
    return related.kept(key, lambda: _draw_scenarios(related, state.space))


def portfolio(state: SearchState, count: int, taken: Array) -> Array:
    """Return up to `count` new unit points that add most to those that are `taken` already."""
    drawn = scenarios(state) if count > 0 else None
    if drawn is None:
        return np.empty((0, state.dimension))
    points, losses = drawn
    is_open = state.context.novelty.is_new(points)
    # A point that is taken counts as the candidate nearest to it.
    best = losses[cdist(taken, points, "cityblock").argmin(1)].min(0, initial=np.inf)
    chosen: list[int] = []
    while len(chosen) < count and is_open.any():
        place = int(np.where(is_open, np.minimum(losses, best).mean(1), np.inf).argmin())
        chosen.append(place)
        is_open[place] = False
        best = np.minimum(best, losses[place])
    return points[chosen]


def _draw_scenarios(related: RelatedModel, space: Space) -> Scenarios | None:
    rng = np.random.default_rng(0)
    rows = _candidates(related, space, rng)
    if not len(rows):
        return None
    eigenvalues, eigenvectors = np.linalg.eigh(related.correlation(rows))
    root = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T
    own_functions = OWN_DEVIATION * root @ rng.standard_normal((len(rows), SCENARIOS // 2))
    # With each function comes its negative, so that they favour no candidate on average.
    mixtures = _mixtures(related, rows, SCENARIOS // 2, rng)
    return Scenarios(space.to_unit(rows), np.hstack([mixtures + own_functions, mixtures - own_functions]))


def _candidates(related: RelatedModel, space: Space, rng: np.random.Generator) -> Array:
    """Return distinct valid rows: the studies' best, the most promising ones around those, and some from anywhere."""
    best = related.best_rows(BEST_RESULTS)
    anywhere = space.from_unit(space.sample(len(best) + UNIFORM_DRAWS, rng, gated=False), gated=False)
    best = np.where(np.isnan(best), anywhere[: len(best)], best)
    parents = space.to_unit(best).clip(0, 1)
    widths = np.full(space.dimension, NEIGHBOUR_WIDTH)
    neighbours = np.unique(space.from_unit(perturbed(space, parents, widths, NEIGHBOURS, rng), gated=False), axis=0)
    # The neighbours are ranked by their best place in any of a few mixtures.
    places = _mixtures(related, neighbours, BEST_NEIGHBOURS // 4, rng).argsort(0).argsort(0).min(1)
    promising = neighbours[places.argsort(kind="stable")[:BEST_NEIGHBOURS]]
    rows = np.unique(np.vstack([space.from_unit(parents, gated=False), promising, anywhere[len(best) :]]), axis=0)
    if space.gate is None:
        return rows
    return rows[space.gate.passes(rows)]


def _mixtures(related: RelatedModel, rows: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the losses (n, count) at these rows under random weightings of the studies and of the objectives."""
    predictions = related.predict(rows)
    quantities = objective_quantities(related.goals)
    losses = np.zeros((len(rows), count))
    for quantity, importance in zip(quantities, rng.dirichlet(np.ones(len(quantities)), count).T, strict=True):
        places = related.places(quantity)
        if len(places):
            weights = rng.dirichlet(np.full(len(places), CONCENTRATION / len(places)), count)
            losses += importance * (predictions[:, places] @ weights.T)
    return losses + INFEASIBLE_LOSS * related.infeasibility(predictions)[:, None]

"""Gives a record's results to a search, in the form in which it sees them."""

import numpy as np

from ..common.arrays import Array
from ..record.origin import Kind, make_origins
from ..record.results import Results
from ..space import Space
from .observations import BARELY_INFEASIBLE, Observations
from .search import Search

FARTHEST = 100  # ranges outside the box


def feed(search: Search, new: Results, penalties: Array, residuals: Array | None = None) -> None:
    """Give new results to a search.

    Args:
        penalties: For each objective, the loss from which on a result counts as a failure.
        residuals: A vector for each result, if it is a fit.
    """
    is_judged = _is_judged(new)
    if not is_judged.all():
        new = new[is_judged]
        residuals = None if residuals is None else residuals[is_judged]
    if len(new):
        search.observe(_observations(search.space, new, penalties, residuals))


def catch_up(search: Search, told: Results, penalties: Array) -> None:
    """Give earlier results to a new search, with those of their residuals that the record has kept."""
    told = told[_is_judged(told)]
    if not len(told):
        return
    kept = search.context.record.residuals.vectors
    places = np.flatnonzero(np.isin(told.ids, list(kept))).tolist()
    residuals = {place: kept[told.ids[place]] for place in places}
    search.catch_up(_observations(search.space, told, penalties), residuals)


def _is_judged(told: Results) -> Array:
    """Return which results can be ranked. One with a gap would count as a failure, so only the model learns from it."""
    return told.is_failed | (told.has_objectives & ~told.is_undecided)


def _observations(space: Space, told: Results, penalties: Array, residuals: Array | None = None) -> Observations:
    """Return results in the unit coordinates of a space.

    A point outside the space counts as barely infeasible, so models learn from it but it never leads.
    """
    is_outside = ~space.inside(told.rows)
    violations = np.maximum(told.violations, np.where(is_outside, BARELY_INFEASIBLE, 0))
    is_penalty = told.losses >= penalties
    losses = np.where(is_penalty, np.inf, told.losses)
    violations[is_penalty.any(1)] = np.inf
    has_constraints = bool(told.goals.limited) and not np.isnan(told.constraints).all()
    return Observations(
        points=space.to_unit(space.canonical(told.rows)).clip(-FARTHEST, FARTHEST),
        values=losses[:, 0].copy() if losses.shape[1] == 1 else losses,
        violations=violations,
        origins=_origins_as_seen(space, told.origins, is_outside),
        constraints=told.modelled_constraints.copy() if has_constraints else None,
        residuals=residuals,
        errors=None if np.isnan(told.errors).all() else told.errors.copy(),
        outside=is_outside if is_outside.any() else None,
    )


def _origins_as_seen(space: Space, origins: Array, is_outside: Array) -> Array:
    """Return the origins, less what only another search can make sense of.

    A point of Bayesian optimization follows from the results alone, so it is one for every search.
    """
    is_foreign = origins["restricted"]
    if space.is_restricted:
        is_foreign = ~origins["restricted"] | is_outside
    origins = origins.copy()
    if is_foreign.any():
        kinds = np.where(origins["kind"][is_foreign] == Kind.BAYESIAN, Kind.BAYESIAN, Kind.UNKNOWN)
        origins[is_foreign] = make_origins(len(kinds), kind=kinds)
    return origins

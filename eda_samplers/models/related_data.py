"""Related studies as a model reads them: series of values on a scale that all studies share.

An outcome becomes its normal scores (Salinas, Shen and Perrone 2020). So neither its unit nor a few extreme results
matter, and a study with the opposite sign gets exactly the opposite scores.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..common.arrays import Array
from ..record.goals import Goals
from ..record.origin import make_origins
from ..record.related import MatchedStudy
from ..record.results import Results
from ..space import Space
from .study_data import loss_sign, penalty_threshold

MOST_LIMITED = 8  # limited outcomes that get a series each; the others count only toward infeasibility


class Quantity(NamedTuple):
    """What a series measures. Lower values are always the better ones.

    Attributes:
        outcome: The outcome's name. It is None for infeasibility, which is 1 for a failure or a broken limit, or 0.
        is_distance: Whether the series holds the outcome's distance from its target, instead of the outcome.
    """

    outcome: str | None
    is_distance: bool = False


INFEASIBILITY = Quantity(None)


class EarlierResults(NamedTuple):
    """The results of a related study, judged by this study's goals.

    Attributes:
        results: Their rows have the resting value in place of an unknown one.
        is_unknown: Which entries of the rows were unknown, by the results' ids. (n, width)
    """

    results: Results
    is_unknown: Array

    @property
    def lacks(self) -> Array:
        """Which parameters the study says nothing about. (width,)"""
        return np.all(self.is_unknown, axis=0)


def objective_quantities(goals: Goals) -> list[Quantity]:
    """Return the quantity that stands for each objective's loss."""
    objectives = goals.objectives
    return [Quantity(name, is_distance=objectives.target_of(name) is not None) for name in objectives.outcomes]


def earlier_results(study: MatchedStudy, space: Space, goals: Goals) -> EarlierResults:
    """Return a study's results, without those in which a number that it otherwise has is unknown."""
    rows = _with_implied_parents(study.rows, space)
    is_unknown = np.isnan(rows)
    rows = np.where(is_unknown, space.resting, rows)
    is_gap = is_unknown & ~is_unknown.all(0) & space.active(rows)
    is_kept = ~(is_gap & ~space.is_category).any(1)
    count = int(is_kept.sum())
    results = Results(np.arange(count), rows[is_kept], make_origins(count), study.outcomes[is_kept], goals)
    penalties = tuple(penalty_threshold(losses) for losses in results.losses.T)
    if np.isfinite(penalties).any():
        results = results.under(replace(goals, penalties=penalties))
    return EarlierResults(results, is_unknown[is_kept])


def _with_implied_parents(rows: Array, space: Space) -> Array:
    """Fill in an unknown parent where a row has a parameter that only one value of that parent makes active."""
    rows = rows.copy()
    for condition in reversed(space.conditions):
        if condition.values is not None and len(condition.values) == 1:
            is_implied = np.isnan(rows[:, condition.parent]) & ~np.isnan(rows[:, condition.column])
            rows[is_implied, condition.parent] = condition.values[0]
    return rows


def series_of(results: Results) -> dict[Quantity, Array]:
    """Return the values (n,) of each quantity that varies among these results, with NaN where a result has none."""
    goals = results.goals
    series = {}
    for column, quantity in enumerate(objective_quantities(goals)):
        series[quantity] = normal_scores(results.losses[:, column])
    is_infeasible = results.is_failed | (results.constraints > 0).any(1)
    series[INFEASIBILITY] = is_infeasible.astype(float)
    for name in goals.outcomes[: len(goals.objectives) + MOST_LIMITED]:
        series.setdefault(Quantity(name), normal_scores(signed_values(results, name)))
    return {quantity: values for quantity, values in series.items() if _varies(values)}


def signed_values(results: Results, outcome: str) -> Array:
    """Return an outcome's values (n,) times its `loss_sign`, with NaN for a failure or a gap."""
    objectives = results.goals.objectives.outcomes
    if outcome in objectives:
        values = results.values[:, objectives.index(outcome)]
    else:
        values = results.outcomes.select([outcome]).values[:, 0]
    return loss_sign(results.goals, outcome) * values


def _varies(values: Array) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def normal_scores(values: Array) -> Array:
    """Return the normal quantile of each finite value's rank, and NaN for the others. Ties share their mean rank."""
    is_finite = np.isfinite(values)
    _, places, counts = np.unique(values[is_finite], return_inverse=True, return_counts=True)
    levels = (counts.cumsum() - counts / 2) / max(counts.sum(), 1)
    scores = np.full(len(values), np.nan)
    scores[is_finite] = ndtri(levels)[places]
    return scores

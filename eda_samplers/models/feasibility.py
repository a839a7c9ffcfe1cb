"""Where evaluations succeed and meet their limits, by a Gaussian process with an output for each way not to."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..common.arrays import Array
from ..record.results import Results
from .gaussian_process import GaussianProcess, NoiseVariances, Posterior
from .study_data import most_often_broken

MOST_CONSTRAINTS = 50  # that are modelled: those that are broken most often


class Infeasibilities(NamedTuple):
    """Standardized outputs that the same results have. Each is bad above its limit.

    Attributes:
        is_known: Whether each result has them. (n,)
        y: The outputs of those that do. (m, k)
        limits: The limit of each output. (k,)
    """

    is_known: Array
    y: Array
    limits: Array

    @property
    def noise(self) -> NoiseVariances:
        return NoiseVariances.uniform(len(self.y))


class Feasibility:
    """A process, given each group of `infeasibilities`.

    Args:
        process: It keeps its hyperparameters.
        x: The inputs of the results. (n, D)
    """

    def __init__(self, process: GaussianProcess, x: Array, groups: list[Infeasibilities]) -> None:
        self.groups = groups
        self.posteriors = [Posterior.of(process, x[group.is_known], group.y, group.noise) for group in groups]

    def log_probability(self, x: Array) -> Array:
        """Return the log probability that an evaluation at each input succeeds and is feasible. (n,)"""
        total = np.zeros(len(x))
        for group, posterior in zip(self.groups, self.posteriors, strict=True):
            means, deviation = posterior.predict(x)
            total += log_ndtr((group.limits - means) / deviation[:, None]).sum(1)
        return total


def fitted_to_infeasibilities(prior: GaussianProcess, x: Array, results: Results) -> GaussianProcess:
    """Return the process with the hyperparameters of the largest group of `infeasibilities`, if there is any."""
    groups = infeasibilities(results)
    if not groups:
        return prior
    largest = max(groups, key=lambda group: group.y.size)
    return prior.fitted(x[largest.is_known], largest.y, largest.noise)


def likely_feasible(results: Results, x: Array, feasibility: Feasibility | None) -> Array:
    """Return which results are feasible or, where a limit was not measured, more likely so than not. (n,)"""
    is_open = results.is_undecided & results.has_objectives
    if feasibility is not None and is_open.any():
        is_open[is_open] = feasibility.log_probability(x[is_open]) > math.log(0.5)
    return (results.violations == 0) | is_open


def infeasibilities(results: Results) -> list[Infeasibilities]:
    """Return an output for failure, and one for each constraint that was broken.

    They are grouped by the results that have them, since a limit that was added later has gaps in the earlier ones.
    """
    columns = []
    masks = []
    has_failed = _failures_to_learn(results)
    if has_failed.any() and not has_failed.all():
        columns.append(np.where(has_failed, 1.0, -1.0))
        masks.append(np.ones(len(results), bool))
    for column in most_often_broken(results, MOST_CONSTRAINTS):
        columns.append(_tamed(results.modelled_constraints[:, column]))
        masks.append(~results.gaps[:, column])

    groups = []
    for is_known in {mask.tobytes(): mask for mask in masks}.values():
        members = [column for column, mask in zip(columns, masks, strict=True) if np.array_equal(mask, is_known)]
        outputs = np.column_stack(members)[is_known]
        # One result, or equal ones, do not show how far the limit is.
        spreads = np.where(np.ptp(outputs, axis=0) > 0, outputs.std(0) + 1e-9, 1.0)
        groups.append(Infeasibilities(is_known, (outputs - outputs.mean(0)) / spreads, -outputs.mean(0) / spreads))
    return groups


def _failures_to_learn(results: Results) -> Array:
    """Return which results teach where evaluations fail. (n,)

    A broken limit explains a failure, and its value says more than the failure does. So failures are learned only
    if some have no such explanation and, until the first success, only those are.
    """
    is_unexplained = results.is_failed & ~(results.modelled_constraints > 0).any(1)
    if results.is_failed.all() or not is_unexplained.any():
        return is_unexplained
    return results.is_failed


def _tamed(constraint: Array) -> Array:
    """Shrink huge values by asinh, which keeps their sign, and put the median in place of those that are missing."""
    is_known = ~np.isnan(constraint)
    scale = max(np.median(np.abs(constraint[is_known])), 1e-150)
    tamed = np.arcsinh(constraint / scale)
    return np.where(is_known, tamed, np.median(tamed[is_known]))

"""Where evaluations succeed and meet their limits, by one Gaussian process with an output for each way not to."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..common.arrays import Array
from ..record.results import Results
from .gaussian_process import Posterior
from .study_data import most_often_broken

MOST_CONSTRAINTS = 50  # that are modelled: those that are broken most often


class Feasibility(NamedTuple):
    """The process of the `infeasibilities`. Each of its outputs is bad above its entry of `limits`."""

    posterior: Posterior
    limits: Array

    def log_probability(self, x: Array) -> Array:
        """Return the log probability that an evaluation at each input succeeds and is feasible. (n,)"""
        means, deviation = self.posterior.predict(x)
        return log_ndtr((self.limits - means) / deviation[:, None]).sum(1)


def infeasibilities(results: Results) -> tuple[Array, Array]:
    """Return standardized outputs (n, k) for failure and for each constraint that was broken, and their limits (k,)."""
    columns = []
    has_failed = _failures_to_learn(results)
    if has_failed.any() and not has_failed.all():
        columns.append(np.where(has_failed, 1.0, -1.0))
    for column in most_often_broken(results, MOST_CONSTRAINTS):
        columns.append(_tamed(results.modelled_constraints[:, column]))
    if not columns:
        return np.empty((len(results), 0)), np.empty(0)
    outputs = np.column_stack(columns)
    spreads = outputs.std(0) + 1e-9
    return (outputs - outputs.mean(0)) / spreads, -outputs.mean(0) / spreads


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

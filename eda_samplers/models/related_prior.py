"""What related studies add to the prior of a process: a linear function of their predictions.

The study's function is f(x) = g(x) + sum of w_s m_s(x), where g has the usual prior and m_s is the prediction of the
related study s. The weights are normal, so they are integrated out as part of the kernel. A priori they are positive
and alike. The results then move each one: toward zero for an unrelated study, and below zero for an opposite one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from .features import Features, Numbers, Scaled, no_gradients
from .gaussian_process import GaussianProcess
from .hyperparameters import Hyperparameter, LogNormal, Pullback, Values, distinct
from .kernels import Kernel, Linear, Variance

EXPECTED_WEIGHT = 0.6  # of all studies together
COMMON_VARIANCE = LogNormal(0.4, 1.0)  # of that weight
# Each study's own weight has a deviation of one over its scale. The median grows with the root of their number.
OWN_SCALE = LogNormal(2.0, 1.0)


class _Average(Features):
    """The mean of some columns, as one feature."""

    def __init__(self, columns: Array) -> None:
        self.columns = columns
        self.groups = np.zeros(1, int)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        return x[:, self.columns].mean(1, keepdims=True), no_gradients


@dataclass(frozen=True)
class _Consensus:
    """The prior mean, in which every study has the same weight."""

    columns: Array

    def __call__(self, x: Array) -> Array:
        return EXPECTED_WEIGHT * x[:, self.columns].mean(1, keepdims=True)


def with_related(process: GaussianProcess, columns: Array) -> GaussianProcess:
    """Return the process of an outcome, with the related studies' predictions of it in these columns of the inputs."""
    if not len(columns):
        return process
    common = Variance(Hyperparameter("related studies' variance", COMMON_VARIANCE)) * Linear(_Average(columns))
    return replace(_plus(process, common + _own_weights(columns)), trend=_Consensus(columns))


def with_regressors(process: GaussianProcess, columns: Array) -> GaussianProcess:
    """Return a process plus a linear function of these columns, whose weights are as likely negative as positive."""
    if not len(columns):
        return process
    return _plus(process, _own_weights(columns))


def _own_weights(columns: Array) -> Kernel:
    prior = replace(OWN_SCALE, median=OWN_SCALE.median * math.sqrt(len(columns)))
    return Linear(Scaled(Numbers(columns), Hyperparameter("related studies' scales", prior, size=len(columns))))


def _plus(process: GaussianProcess, term: Kernel) -> GaussianProcess:
    medians = {each.name: np.full(each.size, each.prior.median) for each in term.hyperparameters}
    return replace(
        process,
        kernel=process.kernel + term,
        hyperparameters=distinct([*process.hyperparameters, *term.hyperparameters]),
        values={**process.values, **medians},
    )

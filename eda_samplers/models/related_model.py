"""What the related studies predict: one column of predictions for each study and each quantity that it measured.

Each series has a Gaussian process of its own, with its own noise. All share the kernel's hyperparameters, which many
small studies determine better than one does. Their means are therefore sums of the same kernel, and are kept as
coefficients on one set of basis points. So a prediction costs the same for fifty studies as for five.

The model depends on the related studies, the space and the goals, but on no result of the study itself.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import minimize

from ..common.arrays import Array
from ..common.blas import one_thread
from ..record.goals import Goals
from ..record.related import RelatedStudy, matched
from ..record.results import Results
from ..space import Space
from .gaussian_process import GaussianProcess, NegativeLogPosterior, NoiseVariances, inverse_root
from .inputs import Inputs
from .related_data import INFEASIBILITY, EarlierResults, Quantity, earlier_results, series_of
from .study_prior import ANY_NOISE, prior_process
from .subsets import representative, subset

MODELLED = 200  # results of each study
BASIS = 240  # points for all studies together
LEAST_BASIS = 16  # points for the studies that lack the same parameters
FITTED_SERIES = 6  # that the hyperparameters are fitted to
FITTED = 300  # results in those together
MOST_FITTED = 120  # results in one of them
ITERATIONS = 25
NOISE_RATIOS = np.logspace(-3, 2.5, 12)  # a series' noise variance over its signal variance; all are equally likely
JITTER = 1e-8
UNKNOWN_CHOICE = -1  # the input for a choice that does not exist in this study
MOST_KEPT = 8
_T = TypeVar("_T")


class _Study(NamedTuple):
    """The modelled results of one related study.

    Attributes:
        number: Its place among the record's related studies.
        results: The results.
        x: Their inputs. (n, D)
        lacks: Which parameters it says nothing about. (width,)
        series: The values (n,) of each quantity, with NaN where a result has none.
    """

    number: int
    results: Results
    x: Array
    lacks: Array
    series: dict[Quantity, Array]


class Column(NamedTuple):
    """One column of the predictions.

    Attributes:
        study: The study's place among the record's related studies.
        quantity: What is predicted.
        signal_share: The share of the series' variance that the parameters explain. The rest is noise.
    """

    study: int
    quantity: Quantity
    signal_share: float


class _Expansion(NamedTuple):
    """The means of the studies that lack the same parameters.

    Attributes:
        lacks: Those parameters. (width,)
        basis: The inputs of the basis points. (m, D)
        coefficients: What the covariance with each basis point adds to each of these studies' columns. (m, k)
    """

    lacks: Array
    basis: Array
    coefficients: Array


class RelatedModel:
    """The predictions of the related studies, as normal scores or as a probability of infeasibility.

    Args:
        studies: The record's related studies. Those that show nothing get no column.
        space: The whole space of the study that learns from them.
        goals: That study's goals.

    Attributes:
        columns: What each column of the predictions stands for.
    """

    def __init__(self, studies: Sequence[RelatedStudy], space: Space, goals: Goals) -> None:
        self.goals = goals
        self.columns: list[Column] = []
        self._studies: list[_Study] = []
        self._expansions: list[_Expansion] = []
        self._kept: dict[Hashable, Any] = {}
        views = {number: matched(study, space, goals) for number, study in enumerate(studies)}
        earlier = {number: earlier_results(view, space, goals) for number, view in views.items() if view.is_usable}
        if not earlier or not space.box.dimension:
            return
        rows = np.vstack([each.results.rows for each in earlier.values()])
        self._inputs = Inputs(space, rows, rows, scales=np.ones(space.box.dimension))
        with one_thread:
            modelled = [self._modelled(number, each) for number, each in earlier.items()]
            self._studies = [study for study in modelled if study.series]
            if self._studies:
                self._process = _fitted_jointly(prior_process(self._inputs, ANY_NOISE), self._fitted_series())
                self._expand_all()

    def _modelled(self, number: int, earlier: EarlierResults) -> _Study:
        results = subset(earlier.results, MODELLED, self._inputs)
        series = {quantity: values[results.ids] for quantity, values in series_of(earlier.results).items()}
        series = {quantity: values for quantity, values in series.items() if np.nan_to_num(values).any()}
        is_unknown = earlier.is_unknown[results.ids] & self._inputs.space.active(results.rows)
        x = self._inputs.encode(results.rows)
        x[is_unknown[:, self._inputs.columns] & self._inputs.is_category] = UNKNOWN_CHOICE
        return _Study(number, results, self._without(x, earlier.lacks), earlier.lacks, series)

    def _without(self, x: Array, lacks: Array) -> Array:
        """Give the parameters that a study lacks the same input everywhere, so that they have no effect."""
        return np.where(lacks[self._inputs.columns], 0.0, x)

    def _fitted_series(self) -> list[tuple[Array, Array]]:
        """Return the inputs and the values of a few results of a few series, from all over the list of studies."""
        series = [(study, values) for study in self._studies for values in study.series.values()]
        places = np.random.default_rng(0).permutation(len(series))[:FITTED_SERIES]
        count = min(FITTED // len(places), MOST_FITTED)
        samples = []
        for place in places:
            study, values = series[place]
            known = np.flatnonzero(~np.isnan(values))
            chosen = known[self._representative(study.results.rows[known], values[known].argsort().argsort(), count)]
            samples.append((study.x[chosen], values[chosen]))
        return samples

    def _representative(self, rows: Array, ranks: Array, count: int) -> Array:
        return representative(self._inputs.positions(rows), ranks, count)

    def _expand_all(self) -> None:
        groups: dict[bytes, list[_Study]] = {}
        for study in self._studies:
            groups.setdefault(study.lacks.tobytes(), []).append(study)
        for group in groups.values():
            self._expand(group, size=max(BASIS * len(group) // len(self._studies), LEAST_BASIS))

    def _expand(self, group: list[_Study], size: int) -> None:
        """Add the columns of studies that lack the same parameters, on at most `size` basis points.

        Each mean is interpolated at those points. That is exact if they are all the points of its study.
        """
        basis = self._basis(group, size)
        means = []
        for study in group:
            covariance = self._process.covariance(study.x, study.x)
            to_basis = self._process.covariance(basis, study.x)
            for quantity, values in study.series.items():
                is_known = ~np.isnan(values)
                weights, signal_share = _smoothed(covariance[np.ix_(is_known, is_known)], values[is_known])
                means.append(to_basis[:, is_known] @ weights)
                self.columns.append(Column(study.number, quantity, signal_share))
        whiten = inverse_root(self._process.covariance(basis, basis) + JITTER * np.eye(len(basis)))
        self._expansions.append(_Expansion(group[0].lacks, basis, whiten.T @ (whiten @ np.column_stack(means))))

    def _basis(self, group: list[_Study], size: int) -> Array:
        """Return the inputs of distinct results: the best of each study, and others from all over the space."""
        x = np.vstack([study.x for study in group])
        rows = np.vstack([study.results.rows for study in group])
        places_in_study = np.concatenate([_ranks(study.results) for study in group])
        worst_first = (-places_in_study).argsort(kind="stable")
        _, first_places = np.unique(x[worst_first], axis=0, return_index=True)
        distinct = worst_first[np.sort(first_places)]
        # `representative` keeps the last third of its points, which here are the best.
        ranks = np.arange(len(distinct))[::-1]
        return x[distinct[self._representative(rows[distinct], ranks, size)]]

    def kept(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Return what `compute` derives from this model. It is computed once, and the latest few are kept."""
        if key not in self._kept:
            if len(self._kept) == MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = compute()
        return self._kept[key]

    def predict(self, rows: Array) -> Array:
        """Return the prediction of each of the `columns` at these rows. (n, columns)"""
        if not self.columns:
            return np.empty((len(rows), 0))
        x = self._inputs.encode(rows)
        parts = []
        with one_thread:
            for lacks, basis, coefficients in self._expansions:
                parts.append(self._process.covariance(self._without(x, lacks), basis) @ coefficients)
        return np.hstack(parts)

    def places(self, quantity: Quantity) -> Array:
        """Return the columns of a quantity, counted from the end, where they stand in a study's inputs too."""
        is_of_quantity = [column.quantity == quantity for column in self.columns]
        return np.flatnonzero(is_of_quantity) - len(self.columns)

    def infeasibility(self, predictions: Array) -> Array:
        """Return the share (n,) of the studies in which a point would fail or break a limit, by its predictions."""
        return predictions[:, self.places(INFEASIBILITY)].clip(0, 1).sum(1) / max(len(self._studies), 1)

    def correlation(self, rows: Array) -> Array:
        """Return how alike the results of one study are at each two of these rows, apart from its offset. (n, n)"""
        x = self._inputs.encode(rows)
        with one_thread:
            covariance = self._process.covariance(x, x)
        variances = covariance.diagonal()
        semivariogram = (variances[:, None] + variances) / 2 - covariance
        return 1 - semivariogram / max(semivariogram.max(), JITTER)

    def best_rows(self, count: int) -> Array:
        """Return about `count` rows of the studies' best results, with NaN for the parameters that a study lacks."""
        each = math.ceil(count / len(self._studies))
        best = [
            np.where(study.lacks, np.nan, study.results.rows[_ranks(study.results) < each]) for study in self._studies
        ]
        return np.vstack(best)


def _ranks(results: Results) -> Array:
    """Return each result's place from the best on: feasible ones first, and then by its best objective. (n,)"""
    best_places = results.losses.argsort(0, kind="stable").argsort(0).min(1)
    excesses = np.nansum(results.modelled_constraints.clip(0), axis=1)
    return np.lexsort((best_places, excesses, results.is_failed)).argsort()


def _fitted_jointly(process: GaussianProcess, samples: list[tuple[Array, Array]]) -> GaussianProcess:
    """Return the process with the maximum a posteriori hyperparameters, given independent functions (x, y) of it."""
    # Each function's cost includes the prior. So that it counts once in their sum, each gets a root of it.
    widening = math.sqrt(len(samples))
    widened = tuple(
        replace(each, prior=replace(each.prior, deviation=widening * each.prior.deviation))
        for each in process.hyperparameters
    )
    costs = []
    for x, y in samples:
        standardized = (y - y.mean()) / max(y.std(), JITTER)
        noise = NoiseVariances.uniform(len(y))
        costs.append(NegativeLogPosterior(replace(process, hyperparameters=widened), x, standardized[:, None], noise))

    def total_cost(logs: Array) -> tuple[float, Array]:
        values, gradients = zip(*(cost(logs) for cost in costs), strict=True)
        return sum(values), np.sum(gradients, axis=0)

    packing = costs[0].packing
    found = minimize(
        total_cost,
        np.log(packing.pack(process.values)),
        method="L-BFGS-B",
        jac=True,
        bounds=packing.log_bounds,
        options={"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-4},
    )
    return process.at(packing.unpack(np.exp(found.x)))


def _smoothed(covariance: Array, y: Array) -> tuple[Array, float]:
    """Return the weights (n,) of a posterior mean, and the signal's share of the variance.

    Both are averaged over the `NOISE_RATIOS` by their likelihoods, with the kernel's scale at its best for each. So
    a study that is all noise gets a nearly constant mean.
    """
    signal = max(covariance.diagonal().mean() - covariance.mean(), JITTER)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    variances = eigenvalues.clip(0) + signal * NOISE_RATIOS[:, None]
    rotated = eigenvectors.T @ y
    log_likelihoods = -(len(y) * np.log((rotated**2 / variances).sum(1)) + np.log(variances).sum(1)) / 2
    probabilities = np.exp(log_likelihoods - log_likelihoods.max())
    probabilities /= probabilities.sum()
    return eigenvectors @ (probabilities @ (rotated / variances)), float(probabilities @ (1 / (1 + NOISE_RATIOS)))

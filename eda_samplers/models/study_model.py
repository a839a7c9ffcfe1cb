"""The one model of a study. The search, the recommendation and every report get their Gaussian processes here.

It is a function of the results alone, computed on demand and kept until they change. So looking changes no search,
and a search that is rebuilt has the same model. Its cost is bounded by what it is given: a representative subset of
the results, and hyperparameters that are fitted anew only when the results have grown by a tenth.

Each outcome has a process of its own, and is addressed by its name. A failure or a penalty is left out of the
objectives' processes, and teaches the process of feasibility. What related studies predict at a point is
among its inputs, as one more column for each.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..common.arrays import Array
from ..record.goals import Limit
from ..record.record import Record
from ..record.results import Results
from ..space import Space
from .ensemble import sample_processes
from .feasibility import Feasibility, fitted_to_infeasibilities, infeasibilities
from .gaussian_process import GaussianProcess
from .inputs import Inputs
from .noise import Evidence, Noise, Verdict, observed_noise, replicate_pairs
from .regression import STRENGTHS, Regression, Sample
from .related_data import INFEASIBILITY, Quantity
from .related_model import RelatedModel
from .related_prior import with_regressors, with_related
from .study_data import (
    has_outcome,
    limits_of_constraints,
    loss_sign,
    losses_and_errors,
    most_often_broken,
    penalty_thresholds,
)
from .study_prior import LITTLE_NOISE, prior_process, priors_for
from .subsets import last_refit, subset
from .transform import LogTransform

MODELLED = 400  # results in the subset; the cost is cubic in their number
FITTED = 200  # of those, for the hyperparameters
LEAST_FITTED = 2
WINDOW = 400  # the latest results, which a study without a history is sure to have at a refit
FIRST_COMPARED = 250  # the first results, which are searched for replicates
LATEST_COMPARED = 2000  # and the latest ones
NEGLIGIBLE_NOISE = 1e-3  # a fitted variance, as a share of the results'
FRONT_STRENGTH = 1.0  # the strongest transform of several objectives, since a front needs more than their best values
SEPARATE_CONSTRAINTS = 8  # that get a process each, for a recommendation
_T = TypeVar("_T")


class StudyModel:
    """The processes of the outcomes, and that of feasibility.

    Args:
        record: The run whose results are modelled.
        space: The space that is searched.
        scales: Gives, for each unit coordinate of the space's box, the share of its range that counts as one unit.
    """

    def __init__(self, record: Record, space: Space, scales: Callable[[], Array]) -> None:
        self.record = record
        self.space = space
        self._scales = scales
        self._current: dict[Hashable, Any] = {}
        self._since_refit: dict[Hashable, Any] = {}
        self._refit_stamp: Hashable = None
        self._related: RelatedModel | None = None

    def forget(self) -> None:
        """Drop what was computed. Call this when there are new results."""
        self._current = {}

    def kept(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Return what `compute` gives, computed once for the present results."""
        if key not in self._current:
            self._current[key] = compute()
        return self._current[key]

    def _kept_until_refit(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        stamp = (last_refit(self.count), tuple(self.penalties), self.inputs.signature, self.told.goals)
        if stamp != self._refit_stamp:
            self._refit_stamp = stamp
            self._since_refit = {}
        if key not in self._since_refit:
            self._since_refit[key] = compute()
        return self._since_refit[key]

    # The results that are modelled

    @property
    def told(self) -> Results:
        """Every result that the record still has."""
        return self.kept("told", self.record.known)

    @property
    def count(self) -> int:
        """The number of results that were ever told."""
        return self.record.evaluations

    @property
    def penalties(self) -> Array:
        """The loss from which on a result counts as a failure, for each objective."""
        return self.kept("penalties", lambda: penalty_thresholds(self.told))

    def with_penalties_as_failures(self, results: Results) -> Results:
        if np.isinf(self.penalties).all():
            return results
        return results.under(replace(results.goals, penalties=tuple(self.penalties)))

    @property
    def _refit_end(self) -> int:
        """The place in `told` of the first result that came after the last refit."""
        return len(self.told) - (self.count - last_refit(self.count))

    def _modelled_at_refit(self) -> Results:
        def choose() -> Results:
            start = 0 if self.record.settings.history else max(self._refit_end - WINDOW, 0)
            return subset(self.with_penalties_as_failures(self.told[start : self._refit_end]), MODELLED, self.inputs)

        return self._kept_until_refit("modelled", choose)

    def _fitted_at_refit(self) -> Results:
        return self._kept_until_refit("fitted", lambda: subset(self._modelled_at_refit(), FITTED, self.inputs))

    @property
    def data(self) -> Results:
        """The results that are modelled: the subset of the last refit, and all since."""

        def choose() -> Results:
            is_chosen = np.isin(self.told.ids, self._modelled_at_refit().ids)
            is_chosen[self._refit_end :] = True
            if not self.record.settings.history:
                is_chosen[0] = True  # this is the best result, if that has left the latest ones
            return self.with_penalties_as_failures(self.told[is_chosen])

        return self.kept("data", choose)

    @property
    def is_inside(self) -> Array:
        """Whether each result of `data` lies inside the space."""
        return self.kept("inside", lambda: self.space.inside(self.data.rows))

    @property
    def feasible(self) -> Results:
        """The results of `data` that are feasible and lie inside the space."""
        return self.data[(self.data.violations == 0) & self.is_inside]

    def count_results(self, outcome: str) -> int:
        """Return the number of modelled results that have this outcome."""
        if not self.count:
            return 0
        return int(has_outcome(self.data, outcome).sum())

    def has_results(self, outcome: str) -> bool:
        """Return whether this outcome can have a `regression`."""
        return self.count_results(outcome) > 0

    def broken_limits(self) -> list[Limit]:
        """Return the limits that were broken most often, of those that ever were."""
        limits = limits_of_constraints(self.told.goals)
        broken = [limits[column] for column in most_often_broken(self.data, SEPARATE_CONSTRAINTS)]
        return list(dict.fromkeys(broken))

    # Their inputs

    @property
    def scales(self) -> Array:
        return self._scales()

    @property
    def inputs(self) -> Inputs:
        def make() -> Inputs:
            latest = self.told.rows[: self._refit_end][-WINDOW:]
            return Inputs(self.space, self.told.rows, latest, self.scales)

        return self.kept("inputs", make)

    @property
    def related(self) -> RelatedModel:
        """What the related studies predict. It is fitted once, unless the goals change."""
        if self._related is None or self._related.goals != self.record.goals:
            self._related = RelatedModel(self.record.related, self.space, self.record.goals)
        return self._related

    def encode(self, rows: Array) -> Array:
        """Return rows as inputs, of which the related studies' predictions are the last. (n, D)"""
        x = self.inputs.encode(rows)
        if not self.record.related:
            return x
        return np.hstack([x, self.related.predict(rows)])

    @property
    def x(self) -> Array:
        """The inputs of `data`. (n, D)"""
        return self.kept("x", lambda: self.encode(self.data.rows))

    # Their noise

    def noise(self, outcome: str) -> Noise:
        """Return what replicates and standard errors show of an outcome's noise. This fits no process."""

        def judge() -> Noise:
            compared = self.kept("compared", self._searched_for_replicates)
            pairs = self.kept("pairs", lambda: replicate_pairs(self.inputs.unit_points(compared.rows)))
            losses, errors = losses_and_errors(compared, outcome)
            return observed_noise(losses, errors, pairs)

        return self.kept(("noise", outcome), judge)

    def _searched_for_replicates(self) -> Results:
        count = len(self.told)
        if count <= FIRST_COMPARED + LATEST_COMPARED:
            return self.told
        return self.told[np.concatenate([np.arange(FIRST_COMPARED), np.arange(count - LATEST_COMPARED, count)])]

    def presumed_noise(self, outcome: str) -> Noise:
        """Return the `noise` or, while that is unknown, what can be presumed. This may fit a process."""
        observed = self.noise(outcome)
        if not observed.is_unknown:
            return observed
        if self.record.is_fit:
            return replace(observed, verdict=Verdict.EXACT, evidence=Evidence.RESIDUALS)
        if self.count_results(outcome) < LEAST_FITTED:
            return observed
        regression = self.regression(outcome)
        if regression.noise_variance <= NEGLIGIBLE_NOISE:
            return observed
        level = math.sqrt(2 * regression.noise_variance) * regression.transform.slope_at_best
        return replace(observed, verdict=Verdict.NOISY, evidence=Evidence.MODEL, level=level)

    # Their processes

    def _sample(self, results: Results, outcome: str) -> Sample:
        losses, errors = losses_and_errors(results, outcome)
        is_usable = np.isfinite(losses)
        return Sample(
            ids=results.ids[is_usable],
            x=self.encode(results.rows[is_usable]),
            losses=losses[is_usable],
            errors=errors[is_usable],
            trusts_errors=self.noise(outcome).trusts_errors,
            sign=loss_sign(results.goals, outcome),
            has_categories=self.inputs.has_categories,
            target=results.goals.objectives.target_of(outcome),
        )

    def _strongest_transform(self, outcome: str) -> float:
        objectives = self.told.goals.objectives.outcomes
        if len(objectives) > 1 and outcome in objectives:
            return FRONT_STRENGTH
        return STRENGTHS[-1]

    def _prior(self, outcome: str, sample: Sample) -> GaussianProcess:
        process = prior_process(self.inputs, priors_for(self.noise(outcome)), is_rugged=sample.trusts_errors)
        return with_related(process, self.related.places(Quantity(outcome)))

    def _feasibility_prior(self) -> GaussianProcess:
        quantities = [INFEASIBILITY, *(Quantity(name) for name in self.record.goals.limited)]
        columns = np.concatenate([self.related.places(quantity) for quantity in quantities])
        return with_regressors(prior_process(self.inputs, LITTLE_NOISE), columns)

    def _fit(self, outcome: str, sample: Sample, strongest: float) -> Regression:
        robust = self.noise(outcome).expects_outliers
        return Regression.fit(self._prior(outcome, sample), sample, strongest=strongest, robust=robust)

    def regression(self, outcome: str) -> Regression:
        """Return the process of an outcome that `has_results`, at its most probable hyperparameters."""
        noise = self.noise(outcome)

        def fit() -> tuple[GaussianProcess, float]:
            sample = self._sample(self._fitted_at_refit(), outcome)
            if len(sample.ids) < LEAST_FITTED:
                return self._prior(outcome, sample), 0.0
            fitted = self._fit(outcome, sample, self._strongest_transform(outcome))
            return fitted.process, fitted.transform.strength

        def given() -> Regression:
            process, strength = self._kept_until_refit(("fit", outcome, noise.verdict, noise.trusts_errors), fit)
            sample = self._sample(self.data, outcome)
            return Regression.given(
                process, sample, LogTransform(sample.losses, strength), robust=noise.expects_outliers
            )

        return self.kept(("regression", outcome), given)

    def ensemble(self, outcome: str) -> list[Regression]:
        """Return that process with several draws of its hyperparameters, for intervals. All share one transform."""

        def draw() -> list[Regression]:
            noise = self.noise(outcome)
            usable = self.data[has_outcome(self.data, outcome)]
            few = self._sample(subset(usable, FITTED, self.inputs), outcome)
            sample = self._sample(usable, outcome)
            if noise.is_exact:
                # The search takes an exact function's ruggedness for noise. A prediction must count it as truth.
                few = few.without_noise()
                sample = sample.without_noise()
            fitted = self._fit(outcome, few, STRENGTHS[-1])
            processes = sample_processes(fitted.process, few.x, fitted.transform.z[:, None], fitted.noise)
            transform = LogTransform(sample.losses, fitted.transform.strength)
            whole = Regression.given(fitted.process, sample, transform, robust=noise.expects_outliers)
            stride = 1 + len(usable) // FITTED  # many results make each member costly, and all of them alike
            return [whole.with_process(each) for each in processes[::stride]]

        return self.kept(("ensemble", outcome), draw)

    def feasibility(self) -> Feasibility | None:
        """Return the process of feasibility, or None if no result shows where to expect failures or broken limits."""

        def fit() -> GaussianProcess:
            results = self._fitted_at_refit()
            return fitted_to_infeasibilities(self._feasibility_prior(), self.encode(results.rows), results)

        def given() -> Feasibility | None:
            groups = infeasibilities(self.data)
            if not groups:
                return None
            return Feasibility(self._kept_until_refit("feasibility", fit), self.x, groups)

        return self.kept("feasibility", given)

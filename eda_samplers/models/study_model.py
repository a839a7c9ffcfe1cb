"""The one model of a study. The search, the recommendation and every report get their Gaussian processes here.

It is a function of the results alone, computed on demand and kept until they change. So looking changes no search,
and a search that is rebuilt has the same model. Its cost is bounded by what it is given: a representative subset of
the results, and hyperparameters that are fitted anew only when the results have grown by a tenth.

- A failure or a penalty is left out of the objectives' processes, and teaches the process of feasibility.
- A result outside the space is an input like any other. So is a pinned parameter on which the results differ.
- An outlier gets a larger noise variance, where a `robust` process is asked for.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import log_ndtr

from ..common.arrays import Array
from ..common.pareto import pareto_order
from ..record.goals import Limit
from ..record.record import Record
from ..record.results import Results
from ..space import Space
from ..space.parameters import Categorical
from .ensemble import EXACT_PRIOR, OPEN_PRIOR, sample_processes
from .gaussian_process import GaussianProcess, Posterior, Prior
from .gaussian_process import Noise as NoiseVariances
from .noise import Evidence, Noise, Verdict, observed_noise, replicate_pairs
from .regression import STRENGTHS, Regression, Sample
from .study_data import losses_and_errors, penalty_threshold, representative

MODELLED = 400  # results in the subset; the cost is cubic in their number
FITTED = 200  # of those, for the hyperparameters
POOL = 2000  # results that a subset is chosen from, and that are searched for replicates
WINDOW = 400  # the latest results, which a study without a history is sure to have at a refit
REFIT_GROWTH, LONGEST_REFIT_GAP = 1.1, 100
MOST_CONSTRAINTS = 50  # that the search models: those that are broken most often
SEPARATE_CONSTRAINTS = 8  # that get a process each, for a recommendation
NEGLIGIBLE_NOISE = 1e-3  # a fitted variance, as a share of the results'
FARTHEST = 1e3  # an input, in ranges
_T = TypeVar("_T")


class Feasibility(NamedTuple):
    """One process for failure and the constraints. Each of its outputs is bad above its entry of `limits`."""

    posterior: Posterior
    limits: Array

    def log_probability(self, x: Array) -> Array:
        means, deviation = self.posterior.predict(x)
        return log_ndtr((self.limits - means) / deviation[:, None]).sum(1)


class StudyModel:
    """The processes of the objectives, the constraints and failure.

    Args:
        record: The run whose results are modelled.
        space: The space that is searched.
        scales: Gives, for each unit coordinate of the space's box, the share of its range that counts as one unit.
    """

    def __init__(self, record: Record, space: Space, scales: Callable[[], Array]) -> None:
        self.record = record
        self.space = space
        self.keeps_all = record.settings.history
        self._scales = scales
        self._current: dict[Hashable, Any] = {}
        self._since_refit: dict[Hashable, Any] = {}

    def forget(self) -> None:
        """To be called when there are new results."""
        self._current = {}

    def kept(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """What `compute` gives, computed once for the present results."""
        if key not in self._current:
            self._current[key] = compute()
        return self._current[key]

    def _kept_until_refit(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        stamp = _last_refit(self.count), tuple(self.penalties), self._pinned.tobytes(), self.told.goals
        if self._since_refit.get("stamp") != stamp:
            self._since_refit = {"stamp": stamp}
        if key not in self._since_refit:
            self._since_refit[key] = compute()
        return self._since_refit[key]

    @property
    def told(self) -> Results:
        return self.kept("told", self.record.known)

    @property
    def count(self) -> int:
        return self.record.evaluations

    @property
    def penalties(self) -> Array:
        """For each objective, the loss from which on a result counts as a failure."""
        return self.kept("penalties", lambda: np.array(list(map(penalty_threshold, self.told.losses.T))))

    def with_penalties_as_failures(self, data: Results) -> Results:
        if np.isinf(self.penalties).all():
            return data
        return data.under(replace(data.goals, penalties=tuple(self.penalties)))

    @property
    def _pinned(self) -> Array:
        """The parameters that have one value in the space, but others among the results."""
        fixed = np.flatnonzero(self.space.low == self.space.high)
        return self.kept("pinned", lambda: fixed[(self.told.rows[:, fixed] != self.space.low[fixed]).any(0)])

    @property
    def columns(self) -> Array:
        """The parameter that each input stands for."""
        return np.concatenate([self.space.box.free, self._pinned])

    def _prior(self, prior: Prior | None = None) -> GaussianProcess:
        labellers = [self.space.labellers[column] for column in self.columns]
        sizes = [len(each.choices) if isinstance(each, Categorical) else 0 for each in labellers]
        box = self.space.box
        inactive = box.dimension - box.branches.sum(1).mean()
        return GaussianProcess.at_prior_median(np.array(sizes) * box.is_category[self.columns], prior, inactive)

    @property
    def scales(self) -> Array:
        return self._scales()

    def encode(self, rows: Array) -> Array:
        """Rows as inputs. (n, D)"""
        box, pinned = self.space.box, self._pinned
        rows = box.canonical(rows)
        x = box.to_unit(rows)
        if (scales := self.scales).min(initial=1) < 1:
            x = (x - self.kept("origin", lambda: np.median(box.to_unit(self._latest_at_refit()), axis=0))) / scales
        if len(pinned):
            extents = self.kept("extents", lambda: np.abs(self.told.rows[:, pinned] - box.low[pinned]).max(0))
            x = np.hstack([x, (rows[:, pinned] - box.low[pinned]) / extents])
        x = x.clip(-FARTHEST, FARTHEST)
        if box.is_category.any():
            columns = self.columns
            x = np.where(box.is_category[columns], rows[:, columns], x)
        return x

    def _latest_at_refit(self) -> Array:
        return self.told.rows[: len(self.told) - (self.count - _last_refit(self.count))][-WINDOW:]

    def _subset(self, data: Results, count: int) -> Results:
        if len(data) <= count:
            return data
        if data.losses.shape[1] == 1:
            order = np.lexsort((data.losses[:, 0], data.violations))
        else:
            order = np.lexsort((data.losses.argsort(0).argsort(0).max(1), data.violations))[:POOL]
            order = order[pareto_order(data.losses[order])]
            order = order[data.violations[order].argsort(kind="stable")]
        spread = np.linspace(0, len(data) - 1, POOL // 2).astype(int)
        pool = np.unique(np.concatenate([order[:count], spread, np.arange(len(data) - count, len(data))]))
        ranks = np.full(len(data), len(data))
        ranks[order] = np.arange(len(order))
        x = self.encode(data.rows[pool])
        x = np.where(self.space.is_category[self.columns], np.cos(2.4 * x), x)  # any two categories are about as far
        return data[pool[representative(x, ranks[pool], count)]]

    def _at_refit(self) -> Results:
        """The subset of the results that there were at the last refit."""
        end = len(self.told) - (self.count - _last_refit(self.count))
        start = 0 if self.keeps_all else max(end - WINDOW, 0)
        return self._kept_until_refit(
            "subset", lambda: self._subset(self.with_penalties_as_failures(self.told[start:end]), MODELLED)
        )

    @property
    def data(self) -> Results:
        """The results that are modelled."""

        def choose() -> Results:
            is_chosen = np.isin(self.told.ids, self._at_refit().ids)
            is_chosen[len(self.told) - (self.count - _last_refit(self.count)) :] = True
            is_chosen[0] |= not self.keeps_all  # which is the best, if that has left the latest
            return self.with_penalties_as_failures(self.told[is_chosen])

        return self.kept("data", choose)

    @property
    def x(self) -> Array:
        return self.kept("x", lambda: self.encode(self.data.rows))

    @property
    def is_inside(self) -> Array:
        return self.kept("inside", lambda: self.space.inside(self.data.rows))

    def measured(self, data: Results, output: int | str) -> tuple[Array, Array]:
        """Which results have this output, and its values. The outputs are the objectives, then the constraints."""
        output = self._column(output)
        objectives = data.losses.shape[1]
        values = data.losses[:, output] if output < objectives else data.modelled_constraints[:, output - objectives]
        is_usable = np.isfinite(values)
        return is_usable, values[is_usable]

    def _sample(self, data: Results, output: int) -> Sample:
        is_usable, values = self.measured(data, output)
        errors = data.errors[is_usable, output] if output < data.losses.shape[1] else np.full(len(values), np.nan)
        return Sample(self.encode(data.rows[is_usable]), values, errors)

    def _fitted_data(self) -> Results:
        return self._kept_until_refit("fitted", lambda: self._subset(self._at_refit(), FITTED))

    def regression(self, outcome: int | str, robust: bool | None = None) -> Regression:
        """The process of an objective or a constraint that has at least one result."""
        output = self._column(outcome)
        robust = self.noise(self._outcome(outcome)).is_noisy if robust is None else robust

        def fit() -> tuple[GaussianProcess, float]:
            if len((sample := self._sample(self._fitted_data(), output)).values) < 2:
                return self._prior(), 0.0
            # A front needs all values modelled well, and not only the best.
            strongest = (
                STRENGTHS[-1]
                if len(self.told.goals.objectives) == 1 or output >= len(self.told.goals.objectives)
                else 1
            )
            fitted = Regression.fit(self._prior(), sample, robust, strongest)
            return fitted.process, fitted.transform.strength

        def given() -> Regression:
            process, strength = self._kept_until_refit((output, robust), fit)
            return Regression.given(process, strength, self._sample(self.data, output), robust)

        return self.kept((output, robust), given)

    def ensemble(self, output: int) -> list[Regression]:
        """That process with several draws of its hyperparameters, for reports. All share one output transform."""

        def draw() -> list[Regression]:
            is_exact = bool(self.noise_levels()[output] == 0)
            few = self._sample(self._subset(self.data[self.measured(self.data, output)[0]], FITTED), output)
            fitted = Regression.fit(
                self._prior(EXACT_PRIOR if is_exact else OPEN_PRIOR), few, not is_exact, STRENGTHS[-1]
            )
            processes = sample_processes(fitted.process, few.x, fitted.transform.z[:, None], fitted.noise)
            whole = Regression.given(
                fitted.process, fitted.transform.strength, self._sample(self.data, output), not is_exact
            )
            return [whole.with_process(each) for each in processes[:: 1 + len(whole.sample.x) // FITTED]]

        return self.kept(("ensemble", output), draw)

    def feasibility(self) -> Feasibility | None:
        """None if no result has failed or broken a constraint."""

        def fit() -> GaussianProcess:
            data = self._fitted_data()
            y = _infeasibilities(data)[0]
            return (
                self._prior().fitted(self.encode(data.rows), y, NoiseVariances.uniform(len(y)))
                if y.size
                else self._prior()
            )

        def given() -> Feasibility | None:
            y, limits = _infeasibilities(self.data)
            if not len(limits):
                return None
            process = self._kept_until_refit("feasibility", fit)
            return Feasibility(Posterior(process, self.x, y, NoiseVariances.uniform(len(y))), limits)

        return self.kept("feasibility", given)

    def binding_constraints(self) -> list[int]:
        """The constraints that were broken most often, of those that ever were."""
        breaks = (self.data.modelled_constraints > 0).sum(0)
        return (-breaks).argsort(kind="stable")[: min(SEPARATE_CONSTRAINTS, np.count_nonzero(breaks))].tolist()

    def log_probability_of_meeting(self, constraint: int, x: Array) -> Array:
        """That a constraint's true value is at most zero at these inputs, by a process of its own. (n,)"""
        regression = self.regression(len(self.told.goals.objectives) + constraint, robust=False)
        means, deviations = regression.posterior.predict(x)
        return log_ndtr((regression.transform.forward(np.zeros(1)) - means[:, 0]) / deviations)

    def noise(self, outcome: str) -> Noise:
        """Return what replicates and standard errors show of an outcome's noise. This fits no process."""

        def judge() -> Noise:
            told = self._searched_for_replicates()
            pairs = self.kept("pairs", lambda: replicate_pairs(self.space.box.to_unit(told.rows)))
            return observed_noise(*losses_and_errors(told, outcome), pairs)

        return self.kept(("noise", outcome), judge)

    def _searched_for_replicates(self) -> Results:
        places = np.arange(len(self.told))
        return self.told[(places < POOL // 8) | (places >= len(places) - POOL)]

    def presumed_noise(self, outcome: str) -> Noise:
        """Return the `noise` or, while that is unknown, what can be presumed. This may fit a process."""
        observed = self.noise(outcome)
        if not observed.is_unknown:
            return observed
        if self.record.is_fit and outcome in self.told.goals.objectives.outcomes:
            return Noise(Verdict.EXACT, Evidence.RESIDUALS)
        if self.measured(self.data, outcome)[0].sum() < 2:
            return observed
        regression = self.regression(outcome)
        if regression.process.noise <= NEGLIGIBLE_NOISE:
            return observed
        level = math.sqrt(2 * regression.process.noise) * regression.transform.slope_at_best
        return Noise(Verdict.NOISY, Evidence.MODEL, level)

    def _outcome(self, output: int | str) -> str:
        if isinstance(output, str):
            return output
        goals = self.told.goals
        return [*goals.objectives.outcomes, *(limit.name for limit in goals.all_limits for _ in limit.ends)][output]

    def _column(self, output: int | str) -> int:
        if not isinstance(output, str):
            return output
        goals = self.told.goals
        names = [*goals.objectives.outcomes, *(limit.name for limit in goals.all_limits for _ in limit.ends)]
        return names.index(output)

    def broken_limits(self) -> list[Limit]:
        """Return the limits that were broken most often, of those that ever were."""
        owners = [limit for limit in self.told.goals.all_limits for _ in limit.ends]
        return list(dict.fromkeys(owners[end] for end in self.binding_constraints()))

    def noise_levels(self) -> Array:
        goals = self.told.goals
        noises = [self.noise(self._outcome(index)) for index in range(len(goals.objectives) + goals.excess_count)]
        return np.array([np.nan if noise.is_unknown else noise.level for noise in noises])


def _last_refit(count: int) -> int:
    """The largest number of results, up to `count`, at which the hyperparameters are fitted."""
    refit = 0
    while (gap := max(math.floor((REFIT_GROWTH - 1) * refit), 1)) < LONGEST_REFIT_GAP:
        if refit + gap > count:
            return refit
        refit += gap
    return count - (count - refit) % LONGEST_REFIT_GAP


def _infeasibilities(data: Results) -> tuple[Array, Array]:
    """Standardized columns for failure and for each constraint that was broken, and the limit of each."""
    failed = data.is_failed
    columns = [np.where(failed, 1.0, -1.0)] * bool(failed.any())
    is_known = ~np.isnan(data.modelled_constraints)
    breaks = ((data.constraints > 0) & is_known).sum(0)
    for index in (-breaks).argsort(kind="stable")[: min(MOST_CONSTRAINTS, np.count_nonzero(breaks))]:
        known = data.constraints[is_known[:, index], index]
        tamed = np.arcsinh(known / max(np.median(np.abs(known)), 1e-150))  # asinh tames huge values, and keeps the sign
        columns.append(np.full(len(data), np.median(tamed)))
        columns[-1][is_known[:, index]] = tamed
    if not columns:
        return np.empty((len(data), 0)), np.empty(0)
    outputs = np.column_stack(columns)
    spreads = outputs.std(0) + 1e-9
    return (outputs - outputs.mean(0)) / spreads, -outputs.mean(0) / spreads

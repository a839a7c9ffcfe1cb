"""Whether an outcome is noisy. This is decided here, for the search and for every report."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from ..common.arrays import Array

REPLICATE_DISTANCE = 1e-12  # in unit coordinates: a repeated point is moved so far, to keep it a point of its own
RELATIVE_PRECISION = 1e-5  # replicates that differ by less show a solver's tolerance, not noise
ROUNDING = 1e-9  # of the spread of the early results; this takes the place of RELATIVE_PRECISION near zero
EARLY_RESULTS = 20
SIGNIFICANCE = 0.003  # at which replicates show that the standard errors told with them are too small


class Verdict(Enum):
    """Whether measuring a point again would give another value."""

    UNKNOWN = "unknown"
    EXACT = "exact"
    NOISY = "noisy"


class Evidence(Enum):
    """What a verdict rests on."""

    NONE = "none"
    REPLICATES = "replicates"
    STANDARD_ERRORS = "standard errors"
    RESIDUALS = "residuals"  # a fit to fixed data is exact, unless replicates show otherwise
    MODEL = "model"  # the results scatter around the smooth function that explains them best


@dataclass(frozen=True)
class Noise:
    """What is known about the noise of one outcome.

    Attributes:
        verdict: Whether the outcome is noisy.
        evidence: What that verdict rests on.
        level: About how much two measurements of one point differ, in the outcome's units. It is zero unless the
            outcome is noisy.
        trusts_errors: Whether standard errors were told, and no replicates contradict them.
    """

    verdict: Verdict = Verdict.UNKNOWN
    evidence: Evidence = Evidence.NONE
    level: float = 0.0
    trusts_errors: bool = False

    @property
    def is_unknown(self) -> bool:
        return self.verdict is Verdict.UNKNOWN

    @property
    def is_exact(self) -> bool:
        return self.verdict is Verdict.EXACT

    @property
    def is_noisy(self) -> bool:
        return self.verdict is Verdict.NOISY

    @property
    def expects_outliers(self) -> bool:
        """Whether a result that the others contradict may be a slip, and should count for less."""
        return not self.is_exact


def replicate_pairs(x: Array) -> Array:
    """Return the places (k, 2) of pairs of results at the same unit point (n, D), with the latest pair last."""
    direction = np.sqrt(np.arange(2, 2 + x.shape[1]))
    order = (x @ direction).argsort(kind="stable")  # equal points become neighbours
    neighbours = np.column_stack([order[:-1], order[1:]])
    distances = np.abs(np.diff(x[order], axis=0)).max(1, initial=0)
    pairs = neighbours[distances <= 3 * REPLICATE_DISTANCE]
    return pairs[pairs.max(1).argsort()]


def replicate_groups(x: Array) -> Array:
    """Return a number (n,) for each of these unit points (n, D), which only its replicates share."""
    first, second = replicate_pairs(x).T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(x), len(x)))
    _, groups = connected_components(links, directed=False)
    return groups


def observed_noise(losses: Array, errors: Array, pairs: Array) -> Noise:
    """Judge an outcome by its replicates and by the standard errors that were told with it.

    Args:
        losses: Its values, signed so that lower is better. They are not finite where there is none. (n,)
        errors: Their standard errors, with NaN where none is known. (n,)
        pairs: The `replicate_pairs` of these results. (k, 2)
    """
    is_usable = np.isfinite(losses)
    pairs = pairs[is_usable[pairs].all(1)]
    differences = _differences(losses, pairs)
    difference = _telling_difference(losses, pairs, differences)

    told_errors = errors[is_usable & ~np.isnan(errors)]
    trusts_errors = len(told_errors) > 0 and not _contradict(differences, errors[pairs])
    positive_errors = told_errors[told_errors > 0]
    typical_error = float(np.median(positive_errors)) if len(positive_errors) else 0.0

    if difference > typical_error:
        return Noise(Verdict.NOISY, Evidence.REPLICATES, difference, trusts_errors)
    if typical_error > 0:
        return Noise(Verdict.NOISY, Evidence.STANDARD_ERRORS, typical_error, trusts_errors)
    if len(pairs):
        return Noise(Verdict.EXACT, Evidence.REPLICATES, trusts_errors=trusts_errors)
    if trusts_errors and len(told_errors) == is_usable.sum():  # every result was told with an error of zero
        return Noise(Verdict.EXACT, Evidence.STANDARD_ERRORS, trusts_errors=True)
    return Noise(trusts_errors=trusts_errors)


def _differences(losses: Array, pairs: Array) -> Array:
    """Return by how much each pair differs (k,). A difference that is mere rounding counts as zero."""
    if not len(pairs):
        return np.empty(0)
    first, second = losses[pairs].T
    better_early = np.sort(losses[np.isfinite(losses)][:EARLY_RESULTS])[: EARLY_RESULTS // 2]
    with np.errstate(over="ignore"):
        differences = np.abs(first - second)
    is_real = differences > RELATIVE_PRECISION * np.abs(first) + ROUNDING * np.ptp(better_early)
    return np.where(is_real, differences, 0.0)


def _telling_difference(losses: Array, pairs: Array, differences: Array) -> float:
    """Return the latest difference that is not zero, or the one at the least loss if that is larger."""
    if not differences.any():
        return 0.0
    latest = differences[differences > 0][-1]
    is_at_best = losses[pairs].min(1) == losses[np.isfinite(losses)].min()
    return float(differences[is_at_best].max(initial=latest))


def _contradict(differences: Array, errors: Array) -> bool:
    """Return whether replicates differ by more than their standard errors (k, 2) allow, by a chi-square test."""
    deviations = np.hypot(*errors.T)
    is_testable = ~np.isnan(deviations)
    is_different = is_testable & (differences > 0)
    if not is_different.any():
        return False
    with np.errstate(over="ignore", divide="ignore"):
        chi_square = np.sum((differences[is_different] / deviations[is_different]) ** 2)
    return bool(chdtrc(is_testable.sum(), chi_square) < SIGNIFICANCE)

"""Whether an outcome is noisy. This is decided here, for the search and for every report."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..common.arrays import Array

REPLICATE_DISTANCE = 1e-12  # in unit coordinates: a repeated point is moved so far, to keep it a point of its own
RELATIVE_PRECISION = 1e-5  # replicates that differ by less show a solver's tolerance, not noise
ROUNDING = 1e-9  # of the spread of the early results; this takes the place of RELATIVE_PRECISION near zero
EARLY_RESULTS = 20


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
    """

    verdict: Verdict = Verdict.UNKNOWN
    evidence: Evidence = Evidence.NONE
    level: float = 0.0

    @property
    def is_unknown(self) -> bool:
        return self.verdict is Verdict.UNKNOWN

    @property
    def is_exact(self) -> bool:
        return self.verdict is Verdict.EXACT

    @property
    def is_noisy(self) -> bool:
        return self.verdict is Verdict.NOISY


def replicate_pairs(x: Array) -> Array:
    """Return the places (k, 2) of pairs of results at the same unit point (n, D), with the latest pair last."""
    direction = np.sqrt(np.arange(2, 2 + x.shape[1]))
    order = (x @ direction).argsort(kind="stable")  # equal points become neighbours
    neighbours = np.column_stack([order[:-1], order[1:]])
    distances = np.abs(np.diff(x[order], axis=0)).max(1, initial=0)
    pairs = neighbours[distances <= 3 * REPLICATE_DISTANCE]
    return pairs[pairs.max(1).argsort()]


def observed_noise(losses: Array, errors: Array, pairs: Array) -> Noise:
    """Judge an outcome by its replicates and by the standard errors that were told with it.

    Args:
        losses: Its values, signed so that lower is better. They are not finite where there is none. (n,)
        errors: Their standard errors, with NaN where none is known. (n,)
        pairs: The `replicate_pairs` of these results. (k, 2)
    """
    difference = _replicate_difference(losses, pairs)
    positive_errors = errors[errors > 0]
    if len(positive_errors):
        typical_error = float(np.median(positive_errors))
        if difference is None or difference <= typical_error:
            return Noise(Verdict.NOISY, Evidence.STANDARD_ERRORS, typical_error)
    if difference is None:
        return Noise()
    if difference == 0:
        return Noise(Verdict.EXACT, Evidence.REPLICATES)
    return Noise(Verdict.NOISY, Evidence.REPLICATES, difference)


def _replicate_difference(losses: Array, pairs: Array) -> float | None:
    """Return the latest difference between replicates, or the one at the least loss if that is larger.

    A difference that is mere rounding counts as zero. Without any replicate, the answer is None.
    """
    is_usable = np.isfinite(losses)
    first, second = losses[pairs[is_usable[pairs].all(1)]].T
    if not len(first):
        return None
    usable = losses[is_usable]
    better_early = np.sort(usable[:EARLY_RESULTS])[: EARLY_RESULTS // 2]
    with np.errstate(over="ignore"):
        differences = np.abs(first - second)
    is_real = differences > RELATIVE_PRECISION * np.abs(first) + ROUNDING * np.ptp(better_early)
    if not is_real.any():
        return 0.0
    is_at_best = np.minimum(first, second) == usable.min()
    latest = differences[is_real][-1]
    return float(differences[is_real & is_at_best].max(initial=latest))

"""Guesses the ranges that measured columns cannot leave. A guess is only ever suggested, and never applied."""

import re

import numpy as np

from ...common.arrays import Array
from ...record.goals import Limit
from ...record.record import Record

LEAST_VALUES = 3
NEAR_ZERO = 0.5  # the least value over the values' range, below which predictions are likely to pass zero
NEAR_WHOLE = 0.8  # the largest value over 1 or 100, from which on values under any heading look like shares
LARGEST_PH = 14.0
_SHARE = re.compile(
    r"%|percent|yield(?!.?(strength|stress|point))|conversion|selectivity|purity|recovery|efficiency|accuracy"
    r"|viability|fraction|probability|\b(ee|auc|f1)\b",
    re.IGNORECASE,
)


def suggested_bounds(record: Record) -> list[Limit]:
    """Return the bounds that seem to hold, for each outcome that has a goal and no declared bounds."""
    declared = {bound.name for bound in record.goals.bounds}
    suggestions = []
    for name in record.goals.outcomes:
        values = record.told.outcomes.select([name]).values
        values = values[np.isfinite(values)]
        if name in declared or len(values) < LEAST_VALUES or values.min() < 0:
            continue
        high = _upper_bound(name, values)
        if high is not None or values.min() < NEAR_ZERO * np.ptp(values):
            suggestions.append(Limit(name, 0.0, high))
    return suggestions


def _upper_bound(name: str, values: Array) -> float | None:
    largest = values.max()
    if re.search(r"\bph\b", name, re.IGNORECASE) and largest <= LARGEST_PH:
        return LARGEST_PH
    is_percentage = "%" in name or "percent" in name.lower()
    whole = 1.0 if largest <= 1 and not is_percentage else 100.0
    if largest <= whole and (_SHARE.search(name) or largest >= NEAR_WHOLE * whole):
        return whole
    return None


def remarks_on_unused_bounds(record: Record) -> list[str]:
    """Return a remark for each name with bounds that is no measured column, since it may be mistyped."""
    goals = record.goals
    is_told = record.told.outcomes.select([bound.name for bound in goals.bounds]).is_told.any(0)
    return [
        f"{bound.name!r} has bounds, but no goal and no result; the measured columns are {list(goals.outcomes)}"
        for bound, has_results in zip(goals.bounds, np.atleast_1d(is_told), strict=True)
        if bound.name not in goals.outcomes and not has_results
    ]

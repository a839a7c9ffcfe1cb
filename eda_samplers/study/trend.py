"""Whether a search is still improving: its latest results must beat the earlier ones by an amount that matters."""

import math

import numpy as np

from ..analysis.front import hypervolumes
from ..record.record import Record
from ..record.results import Results
from .finding_types import Trend
from .replicates import results_at

RECENT_EVALUATIONS = 10
RECENT_EVALUATIONS_PER_PARAMETER = 5
NOTABLE_GAIN = 0.01  # of the hypervolume, or of the distance from a typical recent result to the best


def recent_count(record: Record) -> int:
    """Return how many evaluations count as recent in a long run."""
    return RECENT_EVALUATIONS + RECENT_EVALUATIONS_PER_PARAMETER * record.space.dimension


def trend_of(record: Record) -> Trend:
    """Compare the recent results of a run that has a success with the earlier ones.

    At most the later half is recent. Results outside the space are left out, since they cannot become the best.
    """
    places = np.flatnonzero(record.space.inside(record.told.rows))
    if len(places) < 2:
        return Trend.UNKNOWN
    count = min(recent_count(record), math.ceil(len(places) / 2))
    earlier = record.told[places[:-count]]
    recent = record.told[places[-count:]]

    best = record.best
    if not np.isin(best.ids, recent.ids).any():
        return Trend.STALLED
    if earlier.violations.min() > 0:  # nothing was feasible, so coming nearer to that is what counts
        has_succeeded_first = earlier.is_failed.all()
        is_nearer = best.violations.min() < earlier.violations.min()
        return Trend.IMPROVING if has_succeeded_first or is_nearer else Trend.NEGLIGIBLE

    if len(record.goals.objectives) > 1:
        before, now = hypervolumes(record, np.array([places[-count], len(record.told)]))
        is_notable = now - before > NOTABLE_GAIN * now
    else:
        replicates = results_at(record, best.rows)
        if np.isin(replicates.ids[~replicates.is_failed], earlier.ids).any():
            return Trend.REPEATED
        is_notable = _has_gained(best, earlier, latest=record.told[places[-2 * count :]])
    return Trend.IMPROVING if is_notable else Trend.NEGLIGIBLE


def _has_gained(best: Results, earlier: Results, latest: Results) -> bool:
    """The latest results set the scale, so a search that converges digit by digit is still improving."""
    best_loss = best.losses.item()
    gain = earlier.losses[earlier.violations == 0].min() - best_loss
    typical = np.median(latest.losses[latest.violations == 0])
    return bool(gain >= NOTABLE_GAIN * (typical - best_loss))

"""Which parameters matter to a prediction, and how: Sobol's total effects, and partial dependence."""

import numpy as np

from ..common.arrays import Array
from ..common.blas import one_thread
from ..space import Space
from .prediction import DEVIATIONS_95, Predictor

SAMPLES = 512  # points that an effect is averaged over
LEAST_SAMPLES = 8
WORK = 20_000  # the most points for all parameters together
# Results span decades if either of these ratios is passed.
WORST_OVER_MEDIAN = 20  # of their distances from the best
LARGEST_OVER_SMALL = 1000  # of their sizes; a tenth of the results are small


def background(space: Space, count: int, seed: int = 0) -> Array:
    """Return rows all over the space, the same every time."""
    return space.from_unit(space.sample(count, np.random.default_rng(seed)), gated=False)


def importances(predictor: Predictor) -> Array:
    """Return each parameter's share of the total effects. A fixed parameter gets zero. (width,)"""
    key = ("importances", predictor.output.outcome, predictor.space)
    effects = predictor.model.kept(key, lambda: _total_effects(predictor))
    return effects / effects.sum()


def _total_effects(predictor: Predictor) -> Array:
    """Use Jansen's estimator (1999). If nothing has any effect, all free parameters count the same."""
    space = predictor.space
    free = space.box.free
    # Results that span decades stay on their log scale, or the few largest predictions would decide alone.
    keeps_log_scale = _spans_decades(predictor)

    def predict(rows: Array) -> Array:
        z = predictor.mean_z(rows)
        return z if keeps_log_scale else predictor.transform.relative(z)

    count = min(SAMPLES, max(WORK // len(free), LEAST_SAMPLES))
    first = background(space, count)
    second = background(space, count, seed=1)
    base = predict(first)
    effects = np.zeros(space.width)
    for column in free:
        changed = first.copy()
        changed[:, column] = second[:, column]
        effects[column] = np.mean((predict(changed) - base) ** 2)
    if not effects.any():
        effects[free] = 1
    return effects


def _spans_decades(predictor: Predictor) -> bool:
    if not predictor.transform.strength:
        return False
    sizes = np.abs(predictor.members[0].sample.losses)
    is_skewed = predictor.transform.u.max() > WORST_OVER_MEDIAN
    return bool(is_skewed or np.quantile(sizes, 0.1) * LARGEST_OVER_SMALL < sizes.max())


def partial_dependence(
    predictor: Predictor, column: int, settings: Array, count: int = 100
) -> tuple[Array, Array, Array]:
    """Predict the output at some settings of one parameter, averaged over the other parameters.

    Args:
        predictor: That of the output.
        column: The parameter's place in a row.
        settings: Its values. (k,)
        count: The number of points to average over.

    Returns:
        The average, and the lower and the upper end of its 95% band. (k,) each
    """
    rows = _rows_that_use(predictor.space, column, count)
    lines = []
    for setting in settings:
        rows[:, column] = setting
        z, deviation = _means_and_deviation_of_average(predictor, rows)
        reach = DEVIATIONS_95 * predictor.slack * deviation
        lines.append(predictor.in_units(z[:, None] + reach * np.array([0, -1, 1])).mean(0))
    middle, one_end, other_end = np.transpose(lines)
    return middle, np.minimum(one_end, other_end), np.maximum(one_end, other_end)


def _rows_that_use(space: Space, column: int, count: int) -> Array:
    """Return up to `count` rows in which a parameter's condition holds, or any rows if it hardly ever does."""
    rows = background(space, 4 * count)
    is_active = space.active(rows)[:, column]
    if is_active.any():
        rows = rows[is_active]
    return rows[:count]


def _means_and_deviation_of_average(predictor: Predictor, rows: Array) -> tuple[Array, float]:
    """Return the mean of z at each row (n,), and the deviation of its average over the rows, by half the members."""
    x = predictor.model.encode(rows)
    members = predictor.members[::2]
    with one_thread:
        means = np.array([member.posterior.mean(x)[:, 0] for member in members])
        within_members = np.mean([member.posterior.variance_of_average(x) for member in members])
    between_members = means.mean(1).var()
    return means.mean(0), float(np.sqrt(max(within_members, 0) + between_members))

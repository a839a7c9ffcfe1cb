"""Which parameters matter to a prediction, and how: Sobol's total effects, and partial dependence."""

import numpy as np

from ..common.arrays import Array
from ..common.blas import one_thread
from ..space import Space
from .prediction import Predictor

SAMPLES, WORK = 512, 20_000  # points averaged over, and the most of them for all parameters together
DECADES = 20  # the worst result's distance from the best, over the median's, from which on results span decades


def background(space: Space, count: int, seed: int = 0) -> Array:
    """Rows all over the space, the same every time."""
    return space.from_unit(space.sample(count, np.random.default_rng(seed)), gated=False)


def _spans_decades(predictor: Predictor) -> bool:
    values = np.abs(predictor.members[0].sample.values)
    is_skewed = predictor.transform.u.max() > DECADES
    return bool(predictor.transform.strength and (is_skewed or np.quantile(values, 0.1) * 1000 < values.max()))


def importances(predictor: Predictor) -> Array:
    """Each parameter's share of the total effects, by Jansen's estimator (1999). A fixed one gets zero. (width,)

    Results that span decades are taken on their log scale, or the few largest predictions would decide alone.
    """
    space = predictor.model.space
    free = space.box.free

    def at(rows: Array) -> Array:
        z = predictor.mean_z(rows)
        return z if _spans_decades(predictor) else predictor.transform.relative(z)

    def compute() -> Array:
        count = min(SAMPLES, max(WORK // len(free), 8))
        first = background(space, count)
        second = background(space, count, seed=1)
        base = at(first)
        effects = np.zeros(space.width)
        for column in free:
            effects[column] = np.mean((at(np.where(np.arange(space.width) == column, second, first)) - base) ** 2)
        if not effects.any():
            effects[free] = 1
        return effects / effects.sum()

    return predictor.model.kept(("importances", predictor.output.column), compute).copy()


def partial_dependence(
    predictor: Predictor, column: int, settings: Array, count: int = 100
) -> tuple[Array, Array, Array]:
    """The output at these settings of one parameter, averaged over the others, and the ends of its 95% band."""
    space = predictor.model.space
    rows = background(space, 4 * count)
    rows = rows[(~space.active(rows)[:, column]).argsort(kind="stable")[:count]]
    rows = rows[space.active(rows)[:, column] | ~space.active(rows)[:, column].any()]
    members = predictor.members[::2]
    lines = []
    for setting in settings:
        rows[:, column] = setting
        x = predictor.model.encode(rows)
        means = np.empty((len(members), len(x)))
        variances = np.empty(len(members))
        with one_thread:
            for index, member in enumerate(members):
                posterior = member.posterior
                whitened = member.process.kernel(x, posterior.x) @ posterior.whiten.T
                means[index] = whitened @ posterior.whitened[:, 0]
                variances[index] = member.process.kernel(x, x).mean() - whitened.mean(0) @ whitened.mean(0)
        reach = 1.96 * predictor.slack * np.sqrt(max(variances.mean(), 0) + means.mean(1).var())
        lines.append(predictor.in_units(means.mean(0)[:, None] + reach * np.array([0, -1, 1])).mean(0))
    middle, one_end, other_end = np.transpose(lines)
    return middle, np.minimum(one_end, other_end), np.maximum(one_end, other_end)

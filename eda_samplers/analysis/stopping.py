"""When more evaluations are unlikely to pay: the later half of them gained little, and the model expects little."""

import numpy as np
from scipy.special import ndtr

from ..common.arrays import Array
from ..common.blas import one_thread
from ..search.driver import Driver
from ..search.maximizer import maximize
from ..search.recommendation import seems_noisy
from .front import hypervolumes
from .sensitivity import background

LEAST_RESULTS = (4, 24)  # times the dimension, plus the second
PAST_GAIN = 0.01  # of the later half, over the distance from a typical result to the best
NEXT_GAIN = 0.005  # likewise, expected of the best next evaluation
SETTLED = 1e-9  # a gain that is of no use even to an exact function
CANDIDATES = 500


def should_stop(driver: Driver) -> bool:
    record = driver.record
    if not record.settings.history:
        raise ValueError("the rule for stopping needs the history, but the optimizer has history=False")
    if record.evaluations >= driver.capacity and not (driver.model.noise_levels() > 0).any():
        return True
    if record.best_key[0] > 0 or record.evaluations < LEAST_RESULTS[0] * record.space.dimension + LEAST_RESULTS[1]:
        return False
    with one_thread:
        return driver.model.kept("stop", lambda: _has_converged(driver))


def _has_converged(driver: Driver) -> bool:
    record = driver.record
    model = driver.model
    told = record.told
    if told.values.shape[1] > 1:
        before, now = hypervolumes(record, np.array([_halfway(driver), len(told)]))
        return bool(now - before < PAST_GAIN * now)

    losses = told.losses[:, 0]
    is_valid = (told.violations == 0) & record.space.inside(told.rows) & (losses < model.penalties[0])
    is_early = np.arange(len(told)) < _halfway(driver)
    best = losses[is_valid].min()
    if not (is_valid & is_early).any() or np.median(losses[is_valid]) == best == losses[is_valid].max():
        return False  # nothing that was tried has differed yet
    is_fit = record.is_fit
    if (is_fit and not model.noise_levels()[0] > 0) or not seems_noisy(model, 0):
        gain = losses[is_valid & is_early].min() - best
        is_settled = gain <= _negligible_exact_gain(losses[is_valid], is_fit)
        return bool(is_settled and (is_fit or expected_gain(driver) <= NEXT_GAIN * _scale(driver)))

    regression = model.regression(0, robust=True)
    data = model.data[(model.data.violations == 0) & model.is_inside]
    smoothed = regression.transform.values(regression.posterior.mean(model.encode(data.rows))[:, 0])
    gain = smoothed[np.isin(data.ids, told.ids[is_early])].min(initial=np.inf) - smoothed.min()
    return bool(gain <= PAST_GAIN * _scale(driver) and expected_gain(driver) <= NEXT_GAIN * _scale(driver))


def _negligible_exact_gain(losses: Array, is_fit: bool) -> float:
    """Exact results can gain digit after digit, so they are measured against those of the search as it is now."""
    best = losses.min()
    typical = np.median(losses[: LEAST_RESULTS[1]])
    scale = min(np.median(losses), typical) - best
    if is_fit and best > SETTLED * typical:  # a sum of squares has a scale of its own
        return float(PAST_GAIN * min(scale, best))
    return float(max(PAST_GAIN * scale, SETTLED * (typical - best)))


def _halfway(driver: Driver) -> int:
    """The number of results before the later half. Old data before the first point that was asked for is no trial."""
    kinds = driver.record.told.origins["kind"]
    first = int((kinds > 0).argmax())
    return (first + len(kinds)) // 2


def _scale(driver: Driver) -> float:
    """The distance from a typical result of the space to the best."""
    model = driver.model
    regression = model.regression(0, robust=bool(model.noise_levels()[0] > 0))
    typical = np.median(regression.posterior.mean(model.encode(background(model.space, CANDIDATES))))
    best = regression.posterior.mean(regression.sample.x).min()
    return float(np.ptp(regression.transform.values(np.array([typical, best]))))


def expected_gain(driver: Driver) -> float:
    """The largest expected improvement of the true value that one more point offers, in the objective's units."""
    model = driver.model
    if driver.record.evaluations >= driver.capacity and not model.noise_levels()[0] > 0:
        return 0.0
    with one_thread:
        return model.kept("gain", lambda: _expected_gain(driver))


def _expected_gain(driver: Driver) -> float:
    model = driver.model
    space = model.space
    regression = model.regression(0, robust=bool(model.noise_levels()[0] > 0))
    feasibility = model.feasibility()
    rows = model.data.rows[(model.data.violations == 0) & model.is_inside]
    if not len(rows):
        return np.nan
    means = regression.posterior.mean(model.encode(rows))[:, 0]
    best = means.min()

    def improvement(rows: Array) -> Array:
        x = model.encode(rows)
        mean, deviation = regression.posterior.predict(x)
        deviation = deviation**2 / np.sqrt(deviation**2 + regression.noise_variance)
        z = (best - mean[:, 0]) / deviation
        improvements = deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        return improvements * (1 if feasibility is None else np.exp(feasibility.log_probability(x)))

    parents = space.to_unit(rows[means.argsort()[:4]])
    anywhere = space.to_unit(background(space, CANDIDATES))
    point = maximize(improvement, space, parents, anywhere, np.ones(space.dimension), np.random.default_rng(0))[:1]
    now, then = regression.transform.values(best - np.r_[0, improvement(space.from_unit(point, gated=False))])
    return float(max(now - max(then, _natural_limit(regression.sample.values)), 0))


def _natural_limit(losses: Array) -> float:
    """The loss that results like these seem unable to pass: zero, or a maximized share of 1 or 100."""
    limits = [limit for limit in (0, -1, -100) if losses.min() >= limit and (limit == 0 or losses.max() <= 0)]
    return max(limits, default=-np.inf)

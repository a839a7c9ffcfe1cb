"""When more evaluations are unlikely to pay: the later half of them gained little, and the model expects little."""

import numpy as np

from ..common.arrays import Array
from ..common.blas import one_thread
from ..models.acquisition import LogExpectedImprovement
from ..models.study_model import StudyModel
from ..record.origin import Kind
from ..record.record import Record
from ..search.driver import Driver
from ..search.maximizer import maximize
from .front import hypervolumes
from .outputs import objectives_of
from .sensitivity import background

LEAST_RESULTS = 24
LEAST_RESULTS_PER_PARAMETER = 4  # on top of those
PAST_GAIN = 0.01  # of the later half, over the distance from a typical result to the best
NEXT_GAIN = 0.005  # likewise, expected of the best next evaluation
SETTLED = 1e-9  # a gain that is of no use even to an exact function
CANDIDATES = 500
PARENTS = 4


def should_stop(driver: Driver) -> bool:
    """Return whether more evaluations are unlikely to pay.

    Raises:
        ValueError: If the run keeps no history.
    """
    record = driver.record
    if not record.settings.history:
        raise ValueError("the rule for stopping needs the history, but the optimizer has history=False")
    if _is_exhausted(driver):
        return True
    has_feasible_result = bool((record.best.violations == 0).any())
    least_results = LEAST_RESULTS + LEAST_RESULTS_PER_PARAMETER * record.space.dimension
    if not has_feasible_result or record.evaluations < least_results:
        return False
    with one_thread:
        return driver.model.kept(("stop", record.space), lambda: _has_converged(driver))


def _is_exhausted(driver: Driver) -> bool:
    """Return whether every point has been tried, and trying one again would teach nothing."""
    if driver.record.evaluations < driver.capacity:
        return False
    return not any(driver.model.noise(outcome).is_noisy for outcome in driver.record.goals.outcomes)


def _has_converged(driver: Driver) -> bool:
    record = driver.record
    model = driver.model
    told = record.told
    halfway = _halfway(record)
    if len(record.goals.objectives) > 1:
        before, now = hypervolumes(record, np.array([halfway, len(told)]))
        return bool(now - before < PAST_GAIN * now)

    losses = told.losses[:, 0]
    is_valid = (told.violations == 0) & record.space.inside(told.rows) & (losses < model.penalties[0])
    valid = losses[is_valid]
    early = losses[:halfway][is_valid[:halfway]]
    if not len(early) or valid.min() == valid.max():
        return False  # nothing that was tried has differed yet

    if model.presumed_noise(_objective(model)).is_noisy:
        has_settled = _predicted_gain_since(driver, told.ids[:halfway]) <= PAST_GAIN * _scale(driver)
        return has_settled and _expects_little(driver)
    has_settled = bool(early.min() - valid.min() <= _negligible_exact_gain(valid, record.is_fit))
    if record.is_fit:  # its residuals tell the search more than a model of their sum could
        return has_settled
    return has_settled and _expects_little(driver)


def _objective(model: StudyModel) -> str:
    return model.record.goals.objectives.outcomes[0]


def _halfway(record: Record) -> int:
    """Return the number of results before the later half. Old data before the first proposed point is no trial."""
    is_proposed = record.told.origins["kind"] != Kind.UNKNOWN
    first = int(is_proposed.argmax())
    return (first + len(is_proposed)) // 2


def _predicted_gain_since(driver: Driver, early_ids: Array) -> float:
    """Return by how much the best result beats the best early one, by the model's values."""
    model = driver.model
    feasible = driver.feasible
    predicted = model.regression(_objective(model)).predicted_losses(model.encode(feasible.rows))
    early = predicted[np.isin(feasible.ids, early_ids)]
    return float(early.min(initial=np.inf) - predicted.min()) if len(feasible) else np.inf


def _negligible_exact_gain(losses: Array, is_fit: bool) -> float:
    """Exact results can gain digit after digit, so they are measured against those of the search as it is now."""
    best = losses.min()
    typical = np.median(losses[:LEAST_RESULTS])
    scale = min(np.median(losses), typical) - best
    if is_fit and best > SETTLED * typical:  # a sum of squares has a scale of its own
        return float(PAST_GAIN * min(scale, best))
    return float(max(PAST_GAIN * scale, SETTLED * (typical - best)))


def _expects_little(driver: Driver) -> bool:
    return expected_gain(driver) <= NEXT_GAIN * _scale(driver)


def _scale(driver: Driver) -> float:
    """Return the distance from a typical result of the space to the best."""
    model = driver.model
    regression = model.regression(_objective(model))
    typical = np.median(regression.predicted_losses(model.encode(background(driver.record.space, CANDIDATES))))
    return float(abs(typical - regression.predicted_losses(regression.sample.x).min()))


def expected_gain(driver: Driver) -> float:
    """Return the largest expected improvement of the true value that one more point offers, in the objective's units.

    It is NaN while no result is feasible.
    """
    if _is_exhausted(driver) or not driver.record.space.dimension:
        return 0.0
    with one_thread:
        return driver.model.kept(("gain", driver.record.space), lambda: _expected_gain(driver))


def _expected_gain(driver: Driver) -> float:
    model = driver.model
    space = driver.record.space
    feasible = driver.feasible.rows
    if not len(feasible):
        return np.nan
    regression = model.regression(_objective(model))
    improvement = LogExpectedImprovement(regression, model.encode(feasible), exploration=1.0)
    feasibility = model.feasibility()

    def log_gain(rows: Array) -> Array:
        x = model.encode(rows)
        if feasibility is None:
            return improvement(x)
        return improvement(x) + feasibility.log_probability(x)

    points = maximize(
        log_gain,
        space,
        parents=space.to_unit(feasible[improvement.leaders[:PARENTS]]),
        others=space.to_unit(background(space, CANDIDATES)),
        sides=np.ones(space.dimension),
        rng=np.random.default_rng(0),
    )
    gain = np.exp(log_gain(space.from_unit(points[:1], gated=False))[0])
    now, then = regression.to_losses(np.array([improvement.best, improvement.best - gain]))
    reachable = max(then, _least_possible_loss(driver.record))
    return float(max(now - reachable, 0))


def _least_possible_loss(record: Record) -> float:
    """Return the loss at a target or at the better bound. Without a bound on that side, it is minus infinity."""
    objective = objectives_of(record)[0]
    if objective.target is not None:
        return 0.0
    return float(objective.losses(np.array(objective.bounds)).min())

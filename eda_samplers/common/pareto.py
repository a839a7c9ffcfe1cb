"""Dominance, spread and hypervolume. Each row holds one point's losses, and lower is better.

The tests compare these with moocore, which is no dependency because it is compiled and under the LGPL.
"""

import numpy as np

from .arrays import Array

BLOCK = 256
EXACT_WORK = 2e4  # points^(objectives - 2) that slicing may take
DIRECTIONS = 20_000


def covered(losses: Array, others: Array) -> Array:
    """Return which rows one of the others dominates or equals."""
    matches = np.ones((len(losses), len(others)), bool)
    for ours, theirs in zip(losses.T, others.T, strict=True):
        matches &= theirs <= ours[:, None]
    return np.any(matches, axis=1)


def undominated(losses: Array) -> Array:
    """Return the places of the rows that no other beats, by the first loss. Of equal rows, only the first counts."""
    if len(losses) < 2:
        return np.arange(len(losses))
    order = np.lexsort(losses.T[::-1])
    if losses.shape[1] == 2:
        seconds = losses[order, 1]
        is_lower = np.ones(len(order), bool)
        is_lower[1:] = seconds[1:] < np.minimum.accumulate(seconds)[:-1]
        return order[is_lower]
    front = order[:0]
    for block in np.split(order, range(BLOCK, len(order), BLOCK)):  # in this order, a row can only beat later ones
        block = block[~covered(losses[block], losses[front])]
        beats = (losses[block, None] <= losses[block]).all(2)
        front = np.r_[front, block[~np.triu(beats, 1).any(0)]]
    return front


def crowding(losses: Array) -> Array:
    """Return the room around each row of a front, which is infinite at its ends (Deb et al. 2002)."""
    room = np.zeros(len(losses))
    for column in losses.T.clip(-1e300, 1e300):
        order = column.argsort(kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) + 1e-300)
        room[order[[0, -1]]] = np.inf
    return room


def pareto_order(losses: Array) -> Array:
    """Return the places of the rows front after front, and within each front the least crowded first."""
    left = np.arange(len(losses))
    order = [np.empty(0, int)]
    while len(left):
        front = undominated(losses[left])
        order.append(left[front[(-crowding(losses[left[front]])).argsort(kind="stable")]])
        left = np.delete(left, front)
    return np.concatenate(order)


def directions(count: int, objectives: int, rng: np.random.Generator) -> Array:
    """Draw directions uniformly from the positive part of the unit sphere."""
    normal = np.abs(rng.standard_normal((count, objectives))) + 1e-9
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def lengths(gains: Array, rays: Array) -> Array:
    """Return how far each ray from the reference runs inside each row's box. `gains` is the reference less a row."""
    shortest = gains[..., :1] / rays[:, 0]
    for column in range(1, rays.shape[1]):
        shortest = np.minimum(shortest, gains[..., column : column + 1] / rays[:, column])
    return shortest


def hypervolume(losses: Array, reference: Array) -> float:
    """Return the volume below the reference that the rows dominate. It is exact unless slicing would take too long."""
    losses = losses[(losses < reference).all(1)]
    losses = losses[undominated(losses)]
    objectives = len(reference)
    depths = np.diff(np.r_[losses[:, 0], reference[0]])
    if objectives == 2 or not len(losses):
        return float(depths @ (reference[1] - losses[:, 1]))
    if len(losses) ** (objectives - 2) > EXACT_WORK:
        return _estimated_hypervolume(losses, reference)
    return sum(depth * hypervolume(losses[: last + 1, 1:], reference[1:]) for last, depth in enumerate(depths) if depth)


def _estimated_hypervolume(front: Array, reference: Array) -> float:
    """Estimate the hypervolume along random rays (Deng and Zhang 2019), as a share of the front's bounding box."""
    objectives = len(reference)
    sides = reference - front.min(0)
    rays = directions(DIRECTIONS, objectives, np.random.default_rng(0))
    reached = np.max([lengths(gains, rays) for gains in (reference - front) / sides], axis=0)
    in_box = lengths(np.ones(objectives), rays)
    return float(np.mean(reached**objectives) / np.mean(in_box**objectives) * sides.prod())


def free_boxes(front: Array, reference: Array) -> tuple[Array, Array]:
    """Return the lower and upper corners of disjoint boxes that fill what the front leaves open below the reference."""
    front = front[(front < reference).all(1)]
    front = front[undominated(front)]
    objectives = len(reference)
    if objectives == 2:
        return _free_strips(front, reference)
    lowers = np.full((1, objectives), -np.inf)
    uppers = reference[None]
    is_earlier = np.tri(objectives, k=-1, dtype=bool)[:, None]
    is_same = np.eye(objectives, dtype=bool)[:, None]
    for point in front:  # each box that it cuts leaves one piece for each objective
        is_cut = (point < uppers).all(1)
        new_lowers = np.where(is_earlier, np.maximum(lowers[is_cut], point), lowers[is_cut])
        new_uppers = np.where(is_same, point, uppers[is_cut])
        has_volume = (new_lowers < new_uppers).all(2)
        lowers = np.vstack([lowers[~is_cut], new_lowers[has_volume]])
        uppers = np.vstack([uppers[~is_cut], new_uppers[has_volume]])
    return lowers, uppers


def _free_strips(front: Array, reference: Array) -> tuple[Array, Array]:
    """Return the free boxes of two objectives: one strip before the sorted front, and one below each of its points."""
    lowers = np.full((len(front) + 1, 2), -np.inf)
    uppers = np.full((len(front) + 1, 2), reference, float)
    lowers[1:, 0] = front[:, 0]
    uppers[:-1, 0] = front[:, 0]
    uppers[1:, 1] = front[:, 1]
    return lowers, uppers


def added_volumes(losses: Array, lowers: Array, uppers: Array) -> Array:
    """Return the hypervolume that each row would add, given the corners of the `free_boxes`."""
    volumes = np.ones((len(losses), len(lowers)))
    for column in range(losses.shape[1]):
        volumes *= (uppers[:, column] - np.maximum(lowers[:, column], losses[:, column, None])).clip(0)
    return volumes.sum(1)

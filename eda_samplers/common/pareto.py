"""Dominance, spread and hypervolume. Each row holds one point's losses, and lower is better."""

import numpy as np

from .arrays import Array

BLOCK = 256
EXACT_WORK = 2e6  # points^(objectives - 2) that slicing may take
DIRECTIONS = 20_000


def covered(losses: Array, others: Array) -> Array:
    """Which rows one of the others dominates or equals."""
    matches = np.ones((len(losses), len(others)), bool)
    for ours, theirs in zip(losses.T, others.T, strict=True):
        matches &= theirs <= ours[:, None]
    return np.any(matches, axis=1)


def undominated(losses: Array) -> Array:
    """The places of the rows that no other beats, sorted by the first loss. Of equal rows, the first."""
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
    """The room around each row of a front, infinite at its ends (Deb et al. 2002)."""
    room = np.zeros(len(losses))
    for column in losses.T.clip(-1e300, 1e300):
        order = column.argsort(kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) + 1e-300)
        room[order[[0, -1]]] = np.inf
    return room


def pareto_order(losses: Array) -> Array:
    """Front after front, and within each the least crowded first."""
    left, order = np.arange(len(losses)), [np.empty(0, int)]
    while len(left):
        front = undominated(losses[left])
        order.append(left[front[(-crowding(losses[left[front]])).argsort(kind="stable")]])
        left = np.delete(left, front)
    return np.concatenate(order)


def directions(count: int, objectives: int, rng: np.random.Generator) -> Array:
    """Uniform on the positive part of the unit sphere."""
    normal = np.abs(rng.standard_normal((count, objectives))) + 1e-9
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def lengths(gains: Array, rays: Array) -> Array:
    """How far each ray from the reference runs inside each row's box. `gains` is the reference less the losses."""
    shortest = gains[..., :1] / rays[:, 0]
    for column in range(1, rays.shape[1]):
        shortest = np.minimum(shortest, gains[..., column : column + 1] / rays[:, column])
    return shortest


def hypervolume(losses: Array, reference: Array) -> float:
    """Exact, by slices; for a large front of many objectives, estimated along rays (Deng and Zhang 2019)."""
    losses = losses[(losses < reference).all(1)]
    losses, objectives = losses[undominated(losses)], len(reference)
    if objectives == 2 or not len(losses):
        return float(np.diff(np.r_[losses[:, 0], reference[0]]) @ (reference[1] - losses[:, 1]))
    if len(losses) ** (objectives - 2) * 100 > EXACT_WORK:
        sides, rays = reference - losses.min(0), directions(DIRECTIONS, objectives, np.random.default_rng(0))
        reached = np.max([lengths(gains, rays) for gains in (reference - losses) / sides], axis=0)
        return float(
            np.mean(reached**objectives) / np.mean(lengths(np.ones(objectives), rays) ** objectives) * sides.prod()
        )
    depths = np.diff(np.r_[losses[:, 0], reference[0]])
    return sum(depth * hypervolume(losses[: last + 1, 1:], reference[1:]) for last, depth in enumerate(depths) if depth)


def free_boxes(front: Array, reference: Array) -> tuple[Array, Array]:
    """The lower and upper corners of disjoint boxes that fill what the front leaves open below the reference."""
    front = front[(front < reference).all(1)]
    front = front[undominated(front)]
    if len(reference) == 2:
        lowers, uppers = np.full((len(front) + 1, 2), -np.inf), np.full((len(front) + 1, 2), reference, float)
        lowers[1:, 0], uppers[:-1, 0], uppers[1:, 1] = front[:, 0], front[:, 0], front[:, 1]
        return lowers, uppers
    lowers, uppers = np.full((1, len(reference)), -np.inf), reference[None]
    before, same = np.tri(len(reference), k=-1, dtype=bool)[:, None], np.eye(len(reference), dtype=bool)[:, None]
    for point in front:  # each box that it cuts leaves one piece for each objective
        cut = (point < uppers).all(1)
        new_lowers = np.where(before, np.maximum(lowers[cut], point), lowers[cut])
        new_uppers = np.where(same, point, uppers[cut])
        real = (new_lowers < new_uppers).all(2)
        lowers, uppers = np.vstack([lowers[~cut], new_lowers[real]]), np.vstack([uppers[~cut], new_uppers[real]])
    return lowers, uppers


def added_volumes(losses: Array, lowers: Array, uppers: Array) -> Array:
    """The hypervolume that each row would add."""
    volumes = np.ones((len(losses), len(lowers)))
    for column in range(losses.shape[1]):
        volumes *= (uppers[:, column] - np.maximum(lowers[:, column], losses[:, column, None])).clip(0)
    return volumes.sum(1)

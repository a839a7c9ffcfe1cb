"""The few residual vectors that a record keeps, so that a rebuilt search can go on fitting."""

import numpy as np

from ..common.arrays import Array

MAX_NUMBERS = 10_000_000


class KeptResiduals:
    """Those of the latest D + 2 results and of the best D + 2 before them, by id; none if they are too long."""

    def __init__(self, dimension: int) -> None:
        self.half = dimension + 2
        self.vectors: dict[int, Array] = {}
        self.sums: dict[int, float] = {}

    def add(self, ids: Array, vectors: Array) -> None:
        with np.errstate(over="ignore"):
            sums = (vectors * vectors).sum(1)
        for index in np.flatnonzero(sums < np.inf).tolist():
            self.vectors[int(ids[index])], self.sums[int(ids[index])] = vectors[index].copy(), float(sums[index])
        capacity = min(2 * self.half, MAX_NUMBERS // vectors.shape[1])
        older = sorted(list(self.sums)[: -self.half], key=self.sums.__getitem__)
        self.forget(older[capacity - self.half :] if capacity >= self.half else list(self.sums))

    def forget(self, ids: list[int]) -> None:
        for id_ in self.vectors.keys() & ids:
            del self.vectors[id_], self.sums[id_]

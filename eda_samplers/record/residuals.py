"""The few residual vectors that a record keeps, so that a rebuilt search can go on fitting."""

import numpy as np

from ..common.arrays import Array

MAX_NUMBERS = 10_000_000


class KeptResiduals:
    """The residuals of the latest D + 2 results, and of the best D + 2 before them. None is kept if they are too long.

    Attributes:
        length: The length of every vector, once one has been told.
        keys: The keys of its entries, if it was told as a dict.
        vectors: The vectors, by id.
    """

    def __init__(self, dimension: int) -> None:
        self.length: int | None = None
        self.keys: tuple[str, ...] = ()
        self.vectors: dict[int, Array] = {}
        self._sums: dict[int, float] = {}
        self._latest = dimension + 2

    def add(self, ids: Array, vectors: Array) -> None:
        self.length = vectors.shape[1]
        with np.errstate(over="ignore"):
            sums = (vectors * vectors).sum(1)
        for index in np.flatnonzero(sums < np.inf).tolist():
            self.vectors[int(ids[index])] = vectors[index].copy()
            self._sums[int(ids[index])] = float(sums[index])
        capacity = min(2 * self._latest, MAX_NUMBERS // vectors.shape[1])
        if capacity < self._latest:
            self.forget(list(self._sums))
        else:
            older = sorted(list(self._sums)[: -self._latest], key=self._sums.__getitem__)
            self.forget(older[capacity - self._latest :])

    def forget(self, ids: list[int]) -> None:
        for id_ in self.vectors.keys() & ids:
            del self.vectors[id_]
            del self._sums[id_]

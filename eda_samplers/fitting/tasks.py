"""Runs computations that need evaluations side by side, in rounds, and takes them up again after a restart.

A computation is a generator, which cannot be saved. But it is deterministic, so it returns to where it was if it is
begun again and sent the same evaluations. Only those are kept, and only until it has finished.
"""

from typing import Any

from ..common.arrays import Array, keys_of
from .criterion import Evaluation
from .packing import pack, unpack
from .quadratic import Steps


def key_of(row: Array) -> bytes:
    return keys_of(row[None])[0]


class Task:
    """One computation.

    Args:
        log: The packed evaluations that it has been sent. It appends to this list.

    Attributes:
        rows: The rows that it is waiting for. There are none once it has finished.
        result: What it has returned.
    """

    def __init__(self, steps: Steps[Any], log: list[Any]) -> None:
        self.rows: list[Array] = []
        self.result: Any = None
        self._steps = steps
        self._log = log
        self._known = {key_of(each.row): each for each in unpack(log, [Evaluation])}
        self._asked: list[Array] | None = None
        self._go_on()

    def advance(self, evaluations: dict[bytes, Evaluation]) -> None:
        """Go on, given evaluations that include those of `rows`."""
        for row in self.rows:
            self._known[key_of(row)] = evaluations[key_of(row)]
            self._log.append(pack(evaluations[key_of(row)]))
        self._go_on()

    def _go_on(self) -> None:
        try:
            if self._asked is None:
                self._asked = next(self._steps)
            while not self._unknown(self._asked):
                self._asked = self._steps.send([self._known[key_of(row)] for row in self._asked])
            self.rows = self._unknown(self._asked)
        except StopIteration as stop:
            self.rows = []
            self.result = stop.value

    def _unknown(self, rows: list[Array]) -> list[Array]:
        return [row for row in rows if key_of(row) not in self._known]

"""A run as its reports see it when some parameters are held at given values."""

import copy

from ..common.arrays import Array
from .driver import Driver


class FocusedDriver(Driver):
    """Has only the results with the held values, in a view of the space that has only such points.

    The model is the whole run's, so it has learned from all results. This driver is only for looking: it has no search.

    Args:
        whole: The run's own driver, which stays as it is.
        held: A row with the values, and NaN for the other parameters. (1, width)

    Raises:
        ValueError: If no valid point has these values, or they leave nothing to choose.
    """

    def __init__(self, whole: Driver, held: Array) -> None:
        view = whole.record.space.restricted(held)
        if not view.dimension or view.held is None:
            raise ValueError("the fixed values leave no parameter to choose: ask for a prediction at them instead")
        told = whole.record.known()
        own = told[view.held.are_in(told.rows)]
        self.whole = whole
        self.held = held
        self.record = copy.copy(whole.record)
        self.record.space = view
        self.record.evaluations = len(own)
        self.record.restore(own)
        self.model = whole.model
        self.kind = whole.kind
        self.options = whole.options
        self.search = None

    @property
    def capacity(self) -> float:
        """The number of these results at which the whole space will have been tried."""
        return self.record.evaluations + self.whole.capacity - self.whole.record.evaluations

    def recommend(self, held: Array | None = None) -> Array:
        return self.whole.recommend(self.held)

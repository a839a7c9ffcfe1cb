"""A local optimizer that works on its own: the default's descents by finite differences, behind ask and tell."""

import math
from collections.abc import Sequence

import numpy as np

from ....common.arrays import Array, keys_of, squared_norms
from ....record.origin import make_origins
from ....search.observations import Observations
from ....space import Space
from ..ending import Ending
from ..precision import SAFE_TO_MULTIPLY
from .bfgs import FiniteDifferenceBFGS
from .finite_differences import FiniteDifferenceDescent
from .levenberg_marquardt import LevenbergMarquardt

FIRST_STEP = 0.1  # the expected distance to the minimum, as a share of each range
WORTH_A_RETRY = 1e-6  # the share of the value that a descent must have gained, for a new one to follow when it is stuck
STUCK = (Ending.ROUGH, Ending.COLLAPSED)


class LocalOptimizer:
    """Finds the local minimum of a smooth, exact function near a start, with some parameters held.

    It uses Levenberg-Marquardt if it is told residuals, and BFGS if it is told values. Each `ask` returns points that
    can be evaluated at once, and the next ones follow when all of those are told. It draws no random numbers, so it
    can be rebuilt by telling a new one the same results. It can be pickled too.

    Discrete and inactive parameters keep their values. No point breaks a bound or a rule. The search slides along a
    bound, but ends as `Ending.BLOCKED` at the edge of an inequality.

    Args:
        space: The space to search, which may be a restricted view.
        start: The row to begin at. If it is not valid, a valid one nearby takes its place. (width,)
        held: The names or places of parameters that keep their value in `start`.

    Attributes:
        best_row: The best row so far, or the start. (width,)
        best_value: Its value, which is infinite before the first success.
        best_residuals: Its residuals, if it was told with any.
        evaluations: The number of results that were told.
        ending: Why the search has ended, or None while it goes on.

    Raises:
        ValueError: If `start` has the wrong shape, a held parameter is unknown, or no valid point has the held values.
    """

    def __init__(self, space: Space, start: Array, held: Sequence[str | int] = ()) -> None:
        row = np.array(start, float, ndmin=2)
        if row.shape != (1, space.width) or not np.isfinite(row).all():
            raise ValueError(f"start must be {space.width} finite numbers, got {start!r}")
        is_held = np.isin(np.arange(space.width), [space.column_of(key, "held") for key in held])
        is_invalid = is_held & space.beyond_rounding(row)[0]
        if is_invalid.any():
            column = int(is_invalid.argmax())
            raise ValueError(f"held: {space.names[column]} must be {space.expected(column)}, got {row[0, column]}")
        if is_held.any():
            space = space.restricted(np.where(is_held, space.nearest(row), np.nan))
        row = space.mended(row)
        self.space = space
        self.best_row: Array = row[0].copy()
        self.best_value = math.inf
        self.best_residuals: Array | None = None
        self.evaluations = 0
        self.ending: Ending | None = None

        self._columns = np.flatnonzero(~space.discrete & space.active(row)[0, space.free])
        self._descent: FiniteDifferenceDescent | None = None
        self._first_value = math.inf  # of that descent
        self._plan(row, space.to_unit(row))

    @property
    def done(self) -> bool:
        return self.ending is not None

    @property
    def pending(self) -> Array:
        """The rows that were asked for and not yet told. (n, width)"""
        return self._rows[self._is_asked & ~self._is_told]

    def ask(self, count: int | None = None) -> Array:
        """Hand out rows to evaluate.

        Args:
            count: The most rows to hand out. By default they are all that can be evaluated at once.

        Returns:
            The rows, of which there are none once the search is done, or while it waits for results. (n, width)
        """
        places = np.flatnonzero(~self._is_asked)[:count]
        self._is_asked[places] = True
        return self._rows[places]

    def tell(self, rows: Array, values: Array | None = None, *, residuals: Array | None = None) -> None:
        """Take in results, in any order and number. One that is not finite is a failure.

        Args:
            rows: Rows of the current batch, exactly as `ask` returns them. (n, width)
            values: The value of each. (n,)
            residuals: The residuals of each, whose sum of squares is to be minimized, in place of values. (n, m)

        Raises:
            ValueError: If a row is not awaited, or the results do not match the rows or the earlier results. Nothing
                is then taken in.
        """
        places = self._places_of(np.array(rows, float, ndmin=2))
        new = self._read(self._points[places], values, residuals)
        if not len(new):
            return
        self._is_asked[places] = True
        self._is_told[places] = True
        self.evaluations += len(new)
        best = int(new.values.argmin())
        if new.values[best] < self.best_value:
            self.best_row = self._rows[places[best]].copy()
            self.best_value = float(new.values[best])
            self.best_residuals = None if new.residuals is None else new.residuals[best].copy()

        if self._descent is None:
            self._begin(new)
        else:
            self._descent.observe(new)
        if self._is_told.all():
            self._go_on()

    def _plan(self, rows: Array, points: Array) -> None:
        self._rows = rows
        self._points = points
        self._is_asked = np.zeros(len(rows), bool)
        self._is_told = np.zeros(len(rows), bool)

    def _places_of(self, rows: Array) -> Array:
        """Return the place of each row in the current batch."""
        if not rows.size:
            return np.empty(0, int)
        if rows.shape[1:] != (self.space.width,):
            raise ValueError(f"rows must have the shape (n, {self.space.width}), got {rows.shape}")
        awaited = np.flatnonzero(~self._is_told).tolist()
        keys = keys_of(self._rows[awaited])
        places = []
        for row, key in zip(rows, keys_of(rows), strict=True):
            if key not in keys:
                raise ValueError(f"{row.tolist()} is not awaited: tell each row once, and with all its digits")
            index = keys.index(key)
            keys.pop(index)
            places.append(awaited.pop(index))
        return np.array(places)

    def _read(self, points: Array, values: Array | None, residuals: Array | None) -> Observations:
        count = len(points)
        if (values is None) == (residuals is None):
            raise ValueError("tell either values or residuals")
        if not count:
            return Observations.empty(self.space.dimension)
        if residuals is not None:
            residuals = np.array(residuals, float, ndmin=2)
            if residuals.ndim != 2 or len(residuals) != count:
                raise ValueError(f"residuals must have the shape ({count}, m), got {residuals.shape}")
            with np.errstate(over="ignore"):
                values = squared_norms(residuals)
        values = np.array(values, float, ndmin=1)
        if values.shape != (count,):
            raise ValueError(f"values must have the shape ({count},), got {values.shape}")
        is_usable = np.abs(values) < SAFE_TO_MULTIPLY
        if not is_usable.any():
            residuals = None  # a failure may come in either form
        elif self._descent is not None:
            self._check_form(residuals)
        return Observations(
            points=points,
            values=np.where(is_usable, values, np.inf),
            violations=np.where(is_usable, 0.0, np.inf),
            origins=make_origins(count),
            residuals=residuals,
        )

    def _check_form(self, residuals: Array | None) -> None:
        if self.best_residuals is None:
            if residuals is not None:
                raise ValueError("the start was told with a value, so tell values")
        elif residuals is None or residuals.shape[1] != len(self.best_residuals):
            raise ValueError(f"the start was told with {len(self.best_residuals)} residuals, so tell as many")

    def _begin(self, start: Observations) -> None:
        """Begin a descent from one result, if there is anything to do."""
        self._first_value = float(start.values[0])
        columns = self._columns
        scales = np.ones(len(columns))
        if start.ranks_last[0]:
            self.ending = Ending.FAILING
        elif not len(columns):
            self.ending = Ending.CONVERGED
        elif start.residuals is not None:
            self._descent = LevenbergMarquardt(self.space, start, columns, scales, radius=FIRST_STEP, is_polishing=True)
        else:
            # The first probes measure the curvature, so a rough guess at it will do.
            value_scale = abs(self._first_value) if self._first_value != 0 else 1.0
            whiten = np.eye(len(columns)) / FIRST_STEP
            self._descent = FiniteDifferenceBFGS(
                self.space, start, columns, scales, whiten=whiten, value_scale=value_scale
            )

    def _go_on(self) -> None:
        """Plan the next batch, or end."""
        if self._descent is not None and self._is_worth_a_retry(self._descent):
            self._begin(self._descent.best)
        descent = self._descent
        if descent is None:
            return
        self.ending = descent.ending
        if descent.ending is None:
            points = descent.propose(len(descent.planned))
            self._plan(self.space.from_unit(points), points)

    def _is_worth_a_retry(self, descent: FiniteDifferenceDescent) -> bool:
        """A descent that was gaining may be stuck only because its Hessian has gone wrong."""
        gain = self._first_value - descent.value
        return descent.ending in STUCK and gain > WORTH_A_RETRY * abs(self._first_value)

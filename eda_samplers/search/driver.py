"""Keeps a record and the search that is derived from it in step."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array, stacked
from ..common.blas import one_thread
from ..models.study_model import StudyModel
from ..record.best import improved_best
from ..record.origin import make_origins
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked, Results
from ..storage.cache import Cache, decode, encode
from .feeding import catch_up, feed
from .novelty import Evaluated, Novelty
from .penalties import Penalties
from .recommendation import best_predicted
from .restricted import RestrictedSearches
from .search import Context, Search
from .sharing import design_row, held_like, row_with_room
from .start_region import start_scales

NEEDS_ALLOWED = "this run has an `allowed` function, which no file holds: use load(path, allowed=...)"


def _joined(parts: list[Asked]) -> Asked:
    return Asked(
        ids=stacked([part.ids for part in parts]),
        rows=stacked([part.rows for part in parts]),
        origins=stacked([part.origins for part in parts]),
    )


class Driver:
    """Runs a search over a record. It works on rows and ids, and trusts its input.

    Args:
        kind: The class of the search.
        options: The value of each of its options.
        cache: Its saved state. Without one that this code wrote, the search is rebuilt from the record.

    Attributes:
        search: The search, or None if every parameter is fixed.
        model: The study's model.
    """

    def __init__(self, record: Record, kind: type[Search], options: dict[str, Any], cache: Cache | None = None) -> None:
        self.record = record
        self.kind = kind
        self.options = options
        self.search: Search | None = None
        if cache is None or not self._resume(cache):
            self.rebuild()

    def _set_up(self) -> None:
        record = self.record
        space = record.space
        settings = record.settings
        self._evaluated = Evaluated(record)
        self._penalties = Penalties(np.full(len(record.goals.objectives), np.inf))
        self.model = StudyModel(record, space, functools.cache(lambda: start_scales(space, settings)))
        self.context = Context(
            record=record,
            space=space,
            settings=settings,
            options=self.options,
            rng=record.rng,
            novelty=Novelty(record, space, self._evaluated),
            model=self.model,
        )
        self._restricted = RestrictedSearches(self.context, self.kind)

    def rebuild(self) -> None:
        """Derive the search from the record: at the start, after an upgrade, and after any change to its past."""
        self._set_up()
        known = self.record.known()
        self._evaluated.add(known.rows)
        self.search = self.kind(self.context) if self.record.space.dimension else None
        if self.search is None or not len(known):
            return
        if self.kind.USES_MODEL:
            self._penalties = Penalties(self.model.penalties)
            self._penalties.note(known)
        with one_thread:
            catch_up(self.search, known, self._penalties.thresholds)

    def cache(self) -> Cache:
        """Return what it takes, beside the record, to go on with exactly the same points."""
        state = [self.search, self._penalties, self._evaluated.as_rows(), self._restricted.state()]
        return encode(state, self.context.shared())

    def _resume(self, cache: Cache) -> bool:
        """Take up the state in a cache, and return whether that was possible."""
        self._set_up()
        state = decode(cache, self.context.shared())
        if state is None:
            return False
        self.search, self._penalties, evaluated, restricted = state
        if not isinstance(self.search, Search | None):
            raise TypeError("the cache holds no search")
        self._evaluated.restore(*evaluated)
        self._restricted.restore(restricted)
        return True

    @property
    def capacity(self) -> float:
        """The number of evaluations at which every point will have been tried. It is infinite if that never is."""
        record = self.record
        size = record.space.size
        is_nearly_reached = record.evaluations + len(record.pending) + 1 >= size
        if not is_nearly_reached or not record.settings.history:
            return size
        untried = size - len(self._evaluated.recent)
        return record.evaluations + untried

    @property
    def feasible(self) -> Results:
        """The modelled results that are feasible and lie inside the record's space."""
        feasible = self.model.feasible
        if self.record.space.is_restricted:
            return feasible[self.record.space.inside(feasible.rows)]
        return feasible

    @property
    def _lacks_allowed(self) -> bool:
        return self.record.needs_allowed and self.record.space.allowed is None

    def ask(self, count: int, held: Array | None = None, shared: Sequence[int] = ()) -> Asked:
        """Propose points, and make them pending.

        Args:
            held: A row with the values that all these points share, and NaN for the other parameters. (1, width)
            shared: The columns of further parameters that they share, at values that are to be chosen.
        """
        if self._lacks_allowed:
            raise ValueError(NEEDS_ALLOWED)
        if shared and count > 1:
            return self._ask_sharing(count, held, shared)
        if held is not None:
            with one_thread:
                restricted = self._restricted.get(held, self._penalties.thresholds)
            return self._propose(count, restricted.context, restricted.search or self.search)
        parts = self._hand_out_due(count)
        proposed = self._propose(count - len(parts), self.context, self.search)
        if not parts:
            return proposed
        return _joined([*parts, proposed])

    def _ask_sharing(self, count: int, held: Array | None, shared: Sequence[int]) -> Asked:
        record = self.record
        follows_guess = record.settings.start is not None or len(record.due) > 0
        designed = design_row(record, shared, held) if self.kind.USES_MODEL and not follows_guess else None
        if designed is not None:
            row = row_with_room(self.context.novelty, designed, count, shared, held)
            return self.ask(count, held_like(record.space, row, shared, held))

        due = record.due
        first = self.ask(1, held)

        def take_back_first() -> None:
            record.pending.pop_ids(first.ids.tolist())
            record.next_id -= 1
            record.due = due

        row = row_with_room(self.context.novelty, first.rows, count, shared, held)
        all_held = held_like(record.space, row, shared, held)
        if row is not first.rows:
            take_back_first()
            return self.ask(count, all_held)
        try:
            return _joined([first, self.ask(count - 1, all_held)])
        except ValueError:  # a very narrow `allowed` region may not be found again
            take_back_first()
            raise

    def _hand_out_due(self, most: int) -> list[Asked]:
        """Make the rows that come before any other pending, one at a time. Those that are known are passed over."""
        record = self.record
        parts: list[Asked] = []
        while len(record.due) and len(parts) < most:
            row = record.space.mended(record.due[:1])
            record.due = record.due[1:]
            if self.context.novelty.is_new_row(row):
                parts.append(record.expect(row, make_origins(1)))
        return parts

    def _propose(self, count: int, context: Context, search: Search | None) -> Asked:
        """Return a search's next points, as new points of the context's space."""
        record = self.record
        space = context.space
        if search is None or not space.dimension or count == 0:
            return record.expect(space.from_unit(np.zeros((count, space.dimension))), make_origins(count))
        with one_thread:
            unit, origins = search.propose(count)
        if search.space is not space:  # the whole space's search stands in, and its points get the held values
            unit = space.to_unit(search.space.from_unit(unit, gated=False))
        elif space.is_restricted:
            origins = origins.copy()
            origins["restricted"] = True
        return record.expect(context.novelty.make_new(unit, record.rng, self.kind.LEAST_MOVE), origins)

    def skip(self, kind: int) -> None:
        """Advance the search as another worker's did, when it proposed a point of this kind."""
        if self.search is not None:
            with one_thread:
                self.search.skip(kind)

    def tell(self, points: Asked, outcomes: Outcomes, residuals: Array | None = None) -> Results:
        """Take in the results of points that were popped from the pending ones, or never were among them."""
        new = self.record.add(points, outcomes)
        self.model.forget()
        if residuals is not None and new.is_failed.all():
            residuals = None
        if residuals is not None:
            self.record.residuals.add(new.ids, residuals)
        self._evaluated.add(new.rows)
        if self.kind.USES_MODEL and self._penalties.are_outdated(self.model, new):
            self.rebuild()
        elif self.search is not None:
            self._penalties.note(new)
            with one_thread:
                feed(self.search, new, self._penalties.thresholds, residuals)
                self._restricted.observe(new, self._penalties.thresholds, residuals)
        return new

    def recommend(self, held: Array | None = None) -> Array:
        """Return the row to use, or no row before any success. `held` is as in `ask`."""
        space = self.record.space
        best = self._best_without_penalties().rows
        if self.search is None or not len(best):
            return best
        if held is not None:
            return self._recommend_held(held)
        if self._lacks_allowed:
            return space.mended(best)
        with one_thread:
            unit = self.search.recommend()
        if unit is None:
            return space.mended(best)
        told = self.model.data.rows
        is_same = (space.to_unit(told) == unit).all(1)
        if is_same.any():  # a row that was told is not to be rounded on its way back
            return space.mended(told[is_same][:1])
        return space.from_unit(unit[None])

    def _best_without_penalties(self) -> Results:
        """A penalty that meets the constraints is the best result while no real one does, but it is a last resort."""
        best = self.record.best
        if not np.any(best.losses >= self.model.penalties):
            return best
        real = self.model.with_penalties_as_failures(self.model.told)
        best_real = improved_best(real[:0], real, self.record.space, capacity=None)
        return best_real if len(best_real) else best

    def _recommend_held(self, held: Array) -> Array:
        if self._lacks_allowed:
            raise ValueError(NEEDS_ALLOWED)
        view = self.record.space.restricted(held)
        if not view.dimension:
            return view.from_unit(np.zeros((1, 0)))
        with one_thread:
            return view.from_unit(best_predicted(self.model, view, anywhere=True).point[None])

"""The searches for points that share the values of some parameters, as `fixed=` asks for.

Each set of values has a search of its own, in a restricted view of the space. So no algorithm knows of held values:
it sees a space with fewer parameters. All searches share the record and the study's model.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..record.results import Results
from ..space import Space
from ..storage.cache import Cache, decode, encode
from .feeding import catch_up, feed
from .novelty import Novelty
from .search import Context, Search

MOST_KEPT = 8  # searches, for the values that were asked for last; any other is derived from the record again


@dataclass(frozen=True)
class Restricted:
    """The means to propose points with some held values.

    Attributes:
        held: The values as they were asked for, with NaN for the other parameters. (1, width)
        context: Its space is the restricted view.
        search: The search in that view. It is None if nothing is left to choose, or if there is nothing yet that it
            could learn from.
    """

    held: Array
    context: Context
    search: Search | None


class RestrictedSearches:
    """Derives a search for any held values, and keeps the latest few whose values have results.

    Args:
        whole: The context of the search in the whole space.
        kind: The class of the searches.
    """

    def __init__(self, whole: Context, kind: type[Search]) -> None:
        self.whole = whole
        self.kind = kind
        self._kept: list[Restricted] = []  # the one that was used last comes last

    def get(self, held: Array, penalties: Array) -> Restricted:
        """Return the search for these values. Raises ValueError if no valid point has them."""
        for place, restricted in enumerate(self._kept):
            if np.array_equal(restricted.held, held, equal_nan=True):
                self._kept.append(self._kept.pop(place))
                return restricted
        view = self.whole.space.restricted(held)
        context = self._context(view, self._start(view))
        known = self.whole.record.known()
        own = known[view.inside(known.rows)]
        if not view.dimension or not (len(own) or self._learns_across_values):
            return Restricted(held, context, search=None)
        search = self.kind(context)
        self._show_other_results(search, penalties)
        catch_up(search, own, penalties)
        restricted = Restricted(held.copy(), context, search)
        if len(own):  # values that never return, such as an ambient temperature, push no others out
            self._kept = [*self._kept, restricted][-MOST_KEPT:]
        return restricted

    @property
    def _learns_across_values(self) -> bool:
        """Whether the search proposes from the study's model, which alone can use results that have other values."""
        return self.kind.USES_MODEL and self.whole.options.get("survey", True)

    def _start(self, view: Space) -> Array | None:
        """Return the guess to start from, if any.

        A fit descends from its best point, and so does a run that began with a guess. In any other, the best point
        for other values may mislead, and the model finds a start.
        """
        record = self.whole.record
        start = record.settings.start
        if len(record.best) and (record.is_fit or start is not None):
            start = record.best.rows[:1]
        return None if start is None else view.from_unit(view.to_unit(start))

    def _context(self, view: Space, start: Array | None) -> Context:
        whole = self.whole
        settings = replace(whole.settings, start=start)
        novelty = Novelty(whole.record, view, whole.novelty.evaluated)
        return replace(whole, space=view, settings=settings, novelty=novelty)

    def _show_other_results(self, search: Search, penalties: Array) -> None:
        """Let a new search see the modelled results that have other values. They lie outside its space."""
        if not self.whole.record.evaluations or not self._learns_across_values:
            return
        modelled = self.whole.model.data
        feed(search, modelled[~search.space.inside(modelled.rows)], penalties)

    def observe(self, new: Results, penalties: Array, residuals: Array | None) -> None:
        """Give each kept search the new results that have its values. The others reach it through the model."""
        for restricted in self._kept:
            view = restricted.context.space
            is_own = view.inside(new.rows)
            if restricted.search is not None and is_own.any():
                own_residuals = None if residuals is None else residuals[is_own]
                feed(restricted.search, new[is_own], penalties, own_residuals)

    def state(self) -> list[Any]:
        """Return the kept searches as plain data, for a cache. Each has a cache of its own inside that."""
        state = []
        for restricted in self._kept:
            cache = encode(restricted.search, restricted.context.shared())
            numbers = np.frombuffer(cache.numbers, np.uint8)
            state.append([restricted.held, restricted.context.settings.start, cache.text, numbers])
        return state

    def restore(self, state: list[Any]) -> None:
        for held, start, text, numbers in state:
            context = self._context(self.whole.space.restricted(held), start)
            search = decode(Cache(text, numbers.tobytes()), context.shared())
            if not isinstance(search, Search):
                raise TypeError("the cache holds no search")
            self._kept.append(Restricted(held, context, search))

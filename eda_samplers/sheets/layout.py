"""The columns that a run knows, and how they are recognized by their headings."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..record.goals import Limit
from ..record.record import Record
from .conventions import Conventions
from .text import plain, trimmed

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|(/|,| in ).+|%)$")
_PREFIX = re.compile(r"^(params?_|[#%] ?)")  # of Optuna, scikit-learn, NumPy and Dakota
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Layout:
    """The names of a run's columns.

    Attributes:
        parameters: The names of its parameters.
        results: The headings of its objectives.
        limits: Its limits, each of which has a measured column.
        aliases: The name of a column, by another heading that stands for it.
        is_open: The parameters are not known yet, so any other column may be one.
    """

    parameters: list[str]
    results: list[str]
    limits: list[Limit]
    aliases: dict[str, str]
    is_open: bool = False

    @classmethod
    def of(cls, record: Record, result_columns: Sequence[str] = ()) -> "Layout":
        """Return a run's layout. `result_columns` are the objectives' headings in one sheet, if they differ."""
        results = record.goals.objectives.labels("result")
        aliases = dict(Conventions.of(record).headings)
        if result_columns:
            if len(result_columns) != len(results):
                raise ValueError(f"--result-column is needed {len(results)} times, for {', '.join(results)}")
            results = list(result_columns)
        elif len(results) == 1:
            # These are its names in a history, unless an earlier objective still has them.
            aliases |= {name: results[0] for name in ("result", "value") if name not in record.outcome_names[1:]}
        layout = cls(record.space.names, results, list(record.goals.all_limits), aliases)
        layout.check()
        return layout

    @property
    def measured(self) -> list[str]:
        """The objectives, and then the other outcomes that have limits."""
        return list(dict.fromkeys([*self.results, *(limit.name for limit in self.limits)]))

    def check(self) -> None:
        """Raise ValueError if two columns could be mixed up. Only parameters, such as T and t, may differ in case."""
        taken = {"": "an empty heading", "id": "the id column"}
        for name in self.measured:
            _refuse_clash(f"the result column {name!r}", taken.get(plain(name)))
            taken[plain(name)] = f"the result column {name!r}"
        parameters: dict[str, str] = {}
        for name in self.parameters:
            _refuse_clash(f"the parameter {name!r}", taken.get(plain(name)) or parameters.get(trimmed(name)))
            parameters[trimmed(name)] = f"the parameter {name!r}"

    @cached_property
    def _case_sensitive(self) -> set[str]:
        """The plain forms that several parameters share."""
        return {form for form, count in Counter(map(plain, self.parameters)).items() if count > 1}

    def _key(self, heading: str) -> str:
        form = plain(heading)
        return trimmed(heading) if form in self._case_sensitive else form

    @cached_property
    def _names(self) -> dict[str, str]:
        return {self._key(name): name for name in ["id", *self.parameters, *self.measured]}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        known = set(self._names.values())
        aliases = {self._key(heading): name for heading, name in self.aliases.items() if name in known}
        return {key: name for key, name in aliases.items() if key not in self._names}

    def match(self, header: Sequence[Any]) -> dict[str, list[int]]:
        """Return the places of each known column.

        A column is looked for by its name, then by an alias, then without a tool's prefix, and then without a unit.
        """
        headings = list(map(trimmed, header))
        unprefixed = [_PREFIX.sub("", heading) for heading in headings]
        bare = [_UNIT.sub("", heading[:_LONGEST_HEADING]) for heading in headings]
        either = self._names | self._aliases
        places: dict[str, list[int]] = {}
        taken: set[int] = set()
        for forms, names in [(headings, self._names), (headings, self._aliases), (unprefixed, either), (bare, either)]:
            for key, found in self._places_by_key(forms, taken).items():
                if key in names and names[key] not in places:
                    places[names[key]] = self._in_own_case(names[key], found, forms)
                    taken.update(places[names[key]])
        return places

    def _in_own_case(self, name: str, places: list[int], headings: list[str]) -> list[int]:
        """Choose between headings such as T and t for a parameter. The other one may be a note."""
        exact = [place for place in places if headings[place] == trimmed(name)]
        if len(places) > 1 and exact and name in self.parameters:
            return exact
        return places

    def _places_by_key(self, headings: list[str], taken: set[int]) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, heading in enumerate(headings):
            if place not in taken:
                places.setdefault(self._key(heading), []).append(place)
        return places

    def is_usual_heading(self, heading: str, name: str) -> bool:
        """Return whether a heading is a column's name or alias, with nothing after it that could be a unit."""
        keys = {self._key(heading), self._key(_PREFIX.sub("", trimmed(heading)))}
        return any(name in (self._names.get(key), self._aliases.get(key)) for key in keys)


def _refuse_clash(column: str, other: str | None) -> None:
    if other is not None:
        raise ValueError(f"in a sheet, {column} could not be told from {other}")

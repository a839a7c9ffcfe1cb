"""Compares the results in a sheet with those that the run has: each is new, known, a correction or a conflict."""

import math
from collections import defaultdict, deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..sheets.entries import Entry, Known, waiting_notice
from ..sheets.layout import Layout
from ..space import Space
from .telling import TellingOptions

ERROR_ROUNDING = 1e-6  # standard errors that differ by a smaller share are equal


class Repeated(NamedTuple):
    """A row that states again what is known, and the id of that result."""

    entry: Entry
    id: int


class Matching:
    """Sorts the entries that have results.

    Attributes:
        new: The entries to add.
        repeated: The entries that say what the run or an earlier row says already.
        corrections: The entries that replace a result, by its id.
        completions: Those of them that only fill its gaps.
        with_new_errors: Those of them that only have other standard errors.
        waiting: The partly filled rows that belong to no result.
        problems: A message for each conflict.
        notices: What the user should know.
    """

    def __init__(self, space: Space, layout: Layout, known: Known, options: TellingOptions) -> None:
        self._space = space
        self._layout = layout
        self._told = known.told
        self._options = options
        self.new: list[Entry] = []
        self.repeated: list[Repeated] = []
        self.corrections: dict[int, Entry] = {}
        self.completions: set[int] = set()
        self.with_new_errors: set[int] = set()
        self.waiting: list[Entry] = []
        self.problems: list[str] = []
        self.notices: list[str] = []

    def sort(self, entries: list[Entry]) -> None:
        replicates = self._sort_by_id(entries)
        self._sort_by_settings([entry for entry in entries if entry.id is None] + replicates)
        self._take_later_errors()
        self._settle_repeated_rows()

    def _sort_by_id(self, entries: list[Entry]) -> list[Entry]:
        """Sort the entries that have an id, and return the replicates among them, which get ids of their own."""
        first_mentions: dict[int, Entry] = {}
        replicates = []
        for entry in entries:
            if entry.id is None:
                continue
            is_first = entry.id not in first_mentions
            earlier = self._told.get(entry.id) if is_first else first_mentions[entry.id]
            first_mentions.setdefault(entry.id, entry)
            if earlier is None:
                self.new.append(entry)
                continue
            may_correct = self._options.correct and is_first
            difference = self._difference(entry, earlier)
            if self._options.replicate and not may_correct:
                replicates.append(replace(entry, id=None))
            elif difference is None and is_first:
                self._take_agreeing(entry, entry.id)
            elif difference is None and not _fills_gaps(entry, earlier):
                self.repeated.append(Repeated(entry, entry.id))
            elif difference is None:
                self.problems.append(f"{entry.place} adds to {earlier.place}, which has its id: put both in one row")
            elif may_correct:
                self.corrections[entry.id] = _merged(entry, earlier)
            else:
                advice = "add --replicate to keep both"
                if is_first:
                    advice += ", or --correct to replace it"
                self.problems.append(f"{entry.place}, {difference}; {advice}")
        return replicates

    def _take_agreeing(self, entry: Entry, id_: int) -> None:
        """Sort an entry that contradicts the result with this id in nothing."""
        if _fills_gaps(entry, self._told[id_]):
            self.corrections[id_] = _merged(entry, self._told[id_])
            self.completions.add(id_)
        else:
            self.repeated.append(Repeated(_merged(entry, self._told[id_]), id_))

    def _difference(self, entry: Entry, earlier: Entry) -> str | None:
        """Describe the first column in which two entries differ."""
        pairs = [*zip(entry.row, earlier.row, strict=True), *_comparable_pairs(entry, earlier)]
        for index, (ours, theirs) in enumerate(pairs):
            if ours is None or theirs is None or ours == theirs or (math.isnan(ours) and math.isnan(theirs)):
                continue
            name = [*self._space.names, *self._layout.measured][index]
            conflict = f"{self._shown(entry)[index]!r} conflicts with {self._shown(earlier)[index]!r}"
            return f"column {name!r}: {conflict}, which {earlier.place} has for id {earlier.id}"
        return None

    def _shown(self, entry: Entry) -> list[object]:
        return [*self._space.labels(np.array(entry.row)), *(entry.measured or [])]

    def _sort_by_settings(self, entries: list[Entry]) -> None:
        """Sort entries without ids. One is known if the run has that result for the same settings, to six digits."""
        if not entries:
            return
        # The ids that no entry has claimed yet, by their settings and then by their results.
        unclaimed: dict[str, dict[str, deque[int]]] = defaultdict(lambda: defaultdict(deque))
        for id_, result in self._told.items():
            unclaimed[self._settings_key(result)][_results_key(result)].append(id_)
        unmatched = []
        for entry in entries:
            settings = self._settings_key(entry)
            equal = unclaimed.get(settings, {}).get(_results_key(entry))
            if equal:
                self.repeated.append(Repeated(entry, equal.popleft()))
            else:
                unmatched.append((entry, settings))
        rivals = {key: [id_ for ids in by_result.values() for id_ in ids] for key, by_result in unclaimed.items()}
        for entry, settings in unmatched:
            self._sort_unmatched(entry, rivals.get(settings, []))

    def _sort_unmatched(self, entry: Entry, rivals: list[int]) -> None:
        """Sort an entry, given the ids that have its settings and another result."""
        agreeing = [id_ for id_ in rivals if _agree(entry, self._told[id_])]
        if agreeing and not self._options.replicate:
            rivals.remove(agreeing[0])
            self._take_agreeing(replace(entry, row=self._told[agreeing[0]].row), agreeing[0])
        elif entry.awaited is not None:
            self.waiting.append(entry)
            self.notices.append(waiting_notice(entry.place, entry.awaited))
        elif self._options.replicate or not rivals:
            self.new.append(entry)
        elif self._options.correct and len(rivals) == 1:
            id_ = rivals.pop()
            self.corrections[id_] = _merged(entry, self._told[id_])
        else:
            theirs = _results_key(self._told[rivals[0]])
            conflict = f"{_results_key(entry)} conflicts with {theirs}, which id {rivals[0]} has for the same settings"
            advice = "add --replicate to keep both, or --correct to replace it"
            self.problems.append(f"{entry.place}, column {self._layout.results[0]!r}: {conflict}; {advice}")

    def _settings_key(self, entry: Entry) -> str:
        pairs = zip(entry.row, self._space.step.tolist(), strict=True)
        return " ".join(repr(number) if step else f"{number:.6g}" for number, step in pairs)

    def _take_later_errors(self) -> None:
        """Let a known result get a standard error. Changing one is a correction."""
        if self._options.replicate:
            return
        unchanged = []
        for entry, id_ in self.repeated:
            if entry.errors is None or id_ not in self._told or entry.has_failed:
                unchanged.append(Repeated(entry, id_))
                continue
            old = np.array(self._told[id_].errors, float)
            differs = ~np.isnan(entry.errors) & ~np.isclose(entry.errors, old, rtol=ERROR_ROUNDING, atol=0)
            if not differs.any():
                unchanged.append(Repeated(entry, id_))
            elif self._options.correct or np.isnan(old[differs]).all():
                self.corrections[id_] = entry
                self.with_new_errors.add(id_)
            else:
                self.problems.append(f"{entry.place}: id {id_} has another standard error; add --correct to replace it")
        self.repeated = unchanged

    def _settle_repeated_rows(self) -> None:
        """Skip the old rows of a growing sheet. But in a sheet with nothing else, --replicate can only mean them."""
        if self._options.replicate and not self.new and not self.corrections:
            self.new = [replace(entry, id=None) for entry, _ in self.repeated]
            self.repeated = []
        count = sum(entry.id is None for entry, _ in self.repeated)
        if count:
            advice = "if they were measured again, tell them by themselves with --replicate"
            self.notices.append(f"rows that equal earlier ones are not stored twice: {count} here; {advice}")


def _results_key(entry: Entry) -> str:
    return " ".join("-" if number is None else f"{number:.6g}" for number in entry.measured or ())


def _pairs(entry: Entry, earlier: Entry) -> list[tuple[float | None, float | None]]:
    return list(zip(entry.measured or (), earlier.measured or (), strict=True))


def _comparable_pairs(entry: Entry, earlier: Entry) -> list[tuple[float | None, float | None]]:
    """Earlier releases stored NaN for all values of a failure, so two failures do not differ where that has NaN."""
    pairs = _pairs(entry, earlier)
    if not (entry.has_failed and earlier.has_failed):
        return pairs
    return [(ours, None if theirs is None or math.isnan(theirs) else theirs) for ours, theirs in pairs]


def _agree(entry: Entry, earlier: Entry) -> bool:
    """Return whether the values that both entries have are equal, to six digits."""
    pairs = _comparable_pairs(entry, earlier)
    return all(None in (ours, theirs) or f"{ours:.6g}" == f"{theirs:.6g}" for ours, theirs in pairs)


def _fills_gaps(entry: Entry, earlier: Entry) -> bool:
    return any(ours is not None and theirs is None for ours, theirs in _pairs(entry, earlier))


def _merged(entry: Entry, earlier: Entry) -> Entry:
    """Return the entry with the earlier values in its gaps."""
    return replace(entry, measured=[theirs if ours is None else ours for ours, theirs in _pairs(entry, earlier)])

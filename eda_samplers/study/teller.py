"""Applies a table of results to a run: all of it, or nothing."""

import math
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..record.outcomes import Outcomes
from ..record.record import Record
from ..record.results import Asked
from ..search.driver import Driver
from ..sheets.rows import Entry, Reader
from ..sheets.table import Layout, Table

MAX_REPORTED = 10


def to_outcomes(record: Record, measured: Array, errors: Array | None = None) -> Outcomes:
    """Name the measured columns (n, outcomes) of a sheet, given the objectives' standard errors (n, objectives)."""
    all_errors = np.full(measured.shape, np.nan)
    if errors is not None:
        all_errors[:, : errors.shape[1]] = errors
    return Outcomes.of(record.goals.outcomes, measured, all_errors)


class Teller:
    def __init__(self, driver: Driver, layout: Layout, flags: Namespace) -> None:
        self.driver = driver
        self.record = driver.record
        self.space = driver.record.space
        self.layout = layout
        self.flags = flags
        told, (ids, rows, _) = self.record.told, self.record.pending.table()
        self.asked = dict(zip(ids.tolist(), rows.tolist(), strict=True))
        recorded = zip(
            told.ids.tolist(), told.rows.tolist(), self._measured().tolist(), told.errors.tolist(), strict=True
        )
        self.told = {
            id_: Entry("the run", id_, row, measured, errors=errors) for id_, row, measured, errors in recorded
        }
        self.new: list[Entry] = []
        self.known: list[tuple[Entry, int | None]] = []  # and the id that each has in the run
        self.corrections: dict[int | None, Entry] = {}
        self.problems: list[str] = []
        self.notices: list[str] = []

    def _measured(self) -> Array:
        return self.record.told.outcomes.select(self.record.goals.outcomes).values

    def tell(self, table: Table) -> dict[str, int]:
        earlier = self.asked | {id_: entry.row for id_, entry in self.told.items()}
        reader = Reader(
            self.record,
            self.layout,
            table,
            self.flags,
            earlier,
            {id_: each.measured or [] for id_, each in self.told.items()},
        )
        entries, self.problems, self.notices = reader.entries(), reader.problems, reader.notices
        self._check_bounds([entry for entry in entries if entry.row], earlier)
        complete, waiting = (
            [entry for entry in entries if entry.measured],
            [entry for entry in entries if not entry.measured],
        )
        without_id = self._sort_by_id([entry for entry in complete if entry.id is not None])
        self._sort_by_settings([entry for entry in complete if entry.id is None] + without_id)
        self._take_later_errors()
        if self.problems:
            more = [f"and {len(self.problems) - MAX_REPORTED} more"] * (len(self.problems) > MAX_REPORTED)
            raise ValueError("\n  ".join(["nothing was applied:", *self.problems[:MAX_REPORTED], *more]))
        self._settle_equal_results()
        edited = [entry for entry in waiting if entry.id in self.asked]
        changed = self._report_changes([*self.new, *edited], reader)
        self._apply(edited)
        failed = sum(bool(np.isnan(entry.measured or []).any()) for entry in self.new)
        counts = {"new": len(self.new), "failed": failed, "corrected": len(self.corrections), "known": len(self.known)}
        return counts | {"empty": len(waiting), "changed": changed, "pending": len(self.record.pending)}

    def _check_bounds(self, entries: list[Entry], earlier: dict[int, list[float]]) -> None:
        """An off-step setting counts as it was run. One outside the bounds is more likely a slip."""
        space, rows = self.space, np.array([entry.row for entry in entries], dtype=float).reshape(-1, self.space.width)
        beyond = space.beyond_rounding(rows)
        outside, meaningless = (
            beyond & ((rows < space.low) | (rows > space.high)),
            ~np.isfinite(rows) | (space.log & (rows <= 0)),
        )
        for index, column in np.argwhere(outside):
            entry, known = entries[index], earlier.get(entries[index].id or 0)
            is_as_asked = known is not None and known[column] == entry.row[column]
            if not is_as_asked and (meaningless[index, column] or not self.flags.outside):
                where, got = (
                    f"{entry.place}, column {space.names[column]!r}",
                    space.labels(np.nan_to_num(rows[index]))[column],
                )
                advice = "; to learn from it anyway, add --outside" * (not meaningless[index, column])
                self.problems.append(f"{where}: expected {space.expected(column)}, got {got!r}{advice}")
        if count := np.count_nonzero(beyond & ~outside):
            self.notices.append(f"settings off their step count as they were run: {count} here")
        rows = space.unrounded_points(np.where(beyond, rows, space.nearest(rows)))
        for index in () if self.problems else np.flatnonzero(~space.inside(rows)):
            reason = space.why_outside(rows[index])
            self.notices.append(
                f"{entries[index].place} is learned from, but is never the best or recommended: {reason}"
            )
        for entry, row in zip(entries, rows.tolist(), strict=True):
            entry.row = row

    def _sort_by_id(self, entries: list[Entry]) -> list[Entry]:
        """Returns the replicates, which get ids of their own."""
        first_mention: dict[int | None, Entry] = {}
        replicates = []
        for entry in entries:
            twin, recorded = first_mention.setdefault(entry.id, entry), self.told.get(entry.id or 0)
            earlier = recorded if twin is entry else twin
            if earlier is None:
                self.new.append(entry)
            elif self.flags.replicate and not (self.flags.correct and earlier is recorded):
                replicates.append(replace(entry, id=None))
            elif not (difference := self._difference(entry, earlier)):
                self.known.append((entry, entry.id))
            elif self.flags.correct and earlier is recorded:
                self.corrections[entry.id] = entry
            else:
                advice = "; add --replicate to keep both" + ", or --correct to replace it" * (earlier is recorded)
                self.problems.append(f"{entry.place}, {difference}{advice}")
        return replicates

    def _difference(self, entry: Entry, earlier: Entry) -> str:
        new, old = (each.row + (each.measured or []) for each in (entry, earlier))
        if (
            index := next(
                (i for i, (a, b) in enumerate(zip(new, old, strict=True)) if a != b and (a == a or b == b)), None
            )
        ) is None:
            return ""
        ours, theirs = (
            [*self.space.labels(np.array(each.row)), *(each.measured or [])][index] for each in (entry, earlier)
        )
        name = [*self.space.names, *self.layout.measured][index]
        return f"column {name!r}: {ours!r} conflicts with {theirs!r}, which {earlier.place} has for id {earlier.id}"

    def _sort_by_settings(self, entries: list[Entry]) -> None:
        """Without ids, a result is known if the run has it for the same settings, to six digits."""
        if not entries:
            return

        def results(entry: Entry) -> str:
            return " ".join(f"{number:.6g}" for number in entry.measured or ())

        def settings(entry: Entry) -> str:
            pairs = zip(entry.row, self.space.step, strict=True)
            return " ".join(repr(number) if step else f"{number:.6g}" for number, step in pairs)

        recorded: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        for entry in self.told.values():
            recorded[settings(entry)][results(entry)].append(entry)
        unmatched = []
        for entry in entries:
            if twins := recorded[settings(entry)][results(entry)]:
                self.known.append((entry, twins.pop(0).id))
            else:
                unmatched.append(entry)
        keys = set(map(settings, unmatched))
        rivals = {key: [rival for twins in recorded[key].values() for rival in twins] for key in keys}
        for entry in unmatched:
            if self.flags.replicate or not (others := rivals[settings(entry)]):
                self.new.append(entry)
            elif self.flags.correct and len(others) == 1:
                self.corrections[others.pop().id] = entry
            else:
                conflict = f"{results(entry)} conflicts with {results(others[0])}, which id {others[0].id} has"
                advice = "add --replicate to keep both, or --correct to replace it"
                self.problems.append(
                    f"{entry.place}, column {self.layout.results[0]!r}: {conflict} for the same settings; {advice}"
                )

    def _take_later_errors(self) -> None:
        """A standard error may be added to a known result. Changing one is a correction."""
        known, self.known = self.known, []
        for entry, id_ in known:
            old = np.array(self.told[id_].errors if id_ in self.told else math.nan, float)
            new = np.array(entry.errors or math.nan, float)
            differs = ~np.isnan(new) & ~np.isclose(new, old, rtol=1e-6, atol=0)
            if (
                id_ not in self.told
                or self.flags.replicate
                or not differs.any()
                or np.isnan(entry.measured or []).any()
            ):
                self.known.append((entry, id_))
            elif self.flags.correct or not (differs & ~np.isnan(old)).any():
                self.corrections[id_] = entry
            else:
                self.problems.append(f"{entry.place}: id {id_} has another standard error; add --correct to replace it")

    def _settle_equal_results(self) -> None:
        """A growing sheet repeats its old rows. But with nothing else in it, --replicate can only mean those rows."""
        if self.flags.replicate and not self.new and not self.corrections:
            self.new, self.known = [replace(entry, id=None) for entry, _ in self.known], []
        elif count := sum(entry.id is None for entry, _ in self.known):
            advice = "if they were measured again, tell them by themselves with --replicate"
            self.notices.append(f"rows that equal earlier ones are not stored twice: {count} here; {advice}")

    def _report_changes(self, entries: list[Entry], reader: Reader) -> int:
        pairs = [
            (entry, self.asked[entry.id])
            for entry in entries
            if entry.id in self.asked and entry.row != self.asked[entry.id]
        ]
        if unrelated := [entry.id for entry, asked in pairs if reader.is_unrelated(entry.row, asked)]:
            advice = "if these ids are another sheet's, delete their results and tell it again with --ignore-ids"
            self.notices.append(f"most settings of the ids {unrelated!r:.80} are far from those asked; {advice}")
        if early := [entry.id for entry, _ in pairs if not entry.measured]:
            self.notices.append(
                f"the ids {early!r:.80} have no result yet, and stay pending with their changed settings"
            )
        return sum(int(np.count_nonzero(np.not_equal(entry.row, asked))) for entry, asked in pairs)

    def _arrays(self, entries: list[Entry]) -> tuple[Array, Outcomes]:
        """Return the rows and the outcomes of these entries."""
        errors = np.array([entry.errors or [math.nan] * len(self.layout.results) for entry in entries])
        outcomes = to_outcomes(self.record, np.array([entry.measured for entry in entries]), errors)
        return np.array([entry.row for entry in entries]), outcomes

    def _apply(self, edited: list[Entry]) -> None:
        record, noted = self.record, [*self.known, *((entry, entry.id) for entry in edited)]
        record.pending.amend({entry.id or 0: np.array(entry.row) for entry in edited})
        if self.corrections:
            for id_, entry in self.corrections.items():
                entry.errors = entry.errors or self.told[id_ or 0].errors
            record.correct(np.array(list(self.corrections)), *self._arrays(list(self.corrections.values())))
            self.driver.rebuild()
            noted += [(entry, id_) for id_, entry in self.corrections.items()]
        # By id, so that the order of the rows does not matter.
        asked = sorted((entry for entry in self.new if entry.id is not None), key=lambda entry: entry.id or 0)
        for entries in filter(None, (asked, [entry for entry in self.new if entry.id is None])):
            rows, outcomes = self._arrays(entries)
            ids = [entry.id or 0 for entry in entries]
            points = (
                Asked(np.array(ids), rows, record.pending.pop_ids(ids))
                if entries is asked
                else record.pending.pop_rows(rows)
            )
            self.driver.tell(points, outcomes)
            noted += zip(entries, record.told.ids[-len(entries) :].tolist(), strict=True)
        for entry, id_ in noted:
            if notes := entry.notes:
                record.notes.setdefault(id_ or 0, {}).update(notes)

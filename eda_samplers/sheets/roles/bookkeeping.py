"""Finds the columns that name an experiment or say something about it: ids, counters, dates and free text."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from . import headings
from .columns import Column
from .verdicts import Doubt, Role, Verdict, not_searched

LEAST_ROWS = 4  # that show a counter, or text that does not repeat
LEAST_SHUFFLED_ROWS = 8  # that show a counter in another order, or one with rows missing
MOST_CHOICES = 100  # with more labels, each must be used several times
USES_OF_MANY_CHOICES = 4
LEAST_CODE = 10_000  # smaller whole numbers are too often amounts
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"([012]?\d|3[01])"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]{_DAY}[-/.]{_DAY}|{_DAY}[/.]{_DAY}[/.]\d{{2,4}}|{_DAY}-{_DAY}-\d{{4}}"
    rf"|{_DAY}[-. ]+{_MONTH}([- ]\d{{2,4}})?|{_MONTH} {_DAY},? \d{{4}})([ t].*)?"
)
_RATIO = re.compile(r"[1-9]\d?/[1-9]\d?/[1-9]\d{1,2}")
_TIME = re.compile(r"\d\d?:\d\d:\d\d(\.\d+)?")
_INITIALS = re.compile(r"[A-Z]{2}|([A-Z]\. ?){2,3}|[A-Z]\. ?[A-Z][a-z]+")
_WELL = re.compile(r"[a-p]\d\d?")


def bookkeeping_verdicts(columns: Sequence[Column], later: Collection[Column]) -> dict[str, Verdict]:
    """Return the verdicts on those columns whose own heading and cells show that they are no settings.

    Args:
        later: Those of the columns that stand after the result, where nobody writes a sweep.
    """
    # A uniform design has the numbers 1 to n, shuffled, in each of its columns.
    shuffled = [column for column in columns if is_shuffled_count(column)]
    verdicts = {}
    for column in columns:
        verdict = _by_heading(column) or _by_dates(column) or _by_count(column) or _by_code(column) or _by_text(column)
        if verdict is None and column in later and _rises_by_one(column):
            verdict = not_searched(Role.IDENTITY, "it counts the rows", column.heading)
        if verdict is None and shuffled == [column]:
            verdict = not_searched(Role.IDENTITY, "it numbers the rows, in another order", column.heading)
        if verdict is not None:
            verdicts[column.heading] = verdict
    return verdicts


def constant_verdict(column: Column) -> Verdict | None:
    """Return the verdict on a column that is empty, or has the same value in every row."""
    if not column.is_numeric and not column.labels:
        return Verdict(Role.NOTE, "it is empty")
    count = len(column.levels) if column.is_numeric else len(column.labels)
    if count == 1 and column.is_complete:
        return Verdict(Role.NOTE, "it never varies")
    return None


def _by_heading(column: Column) -> Verdict | None:
    heading = column.heading
    repeats = column.distinct < column.filled
    if headings.names_a_note(heading) and _by_count(column) is None:
        if column.is_complete and (column.is_numeric or column.distinct <= column.filled / 2):
            return not_searched(Role.NOTE, "by its heading", heading)
        return Verdict(Role.NOTE, "by its heading")
    if headings.names_an_identity(heading):
        if repeats or (column.is_numeric and not column.is_whole):
            return not_searched(Role.IDENTITY, "by its heading", heading)
        return Verdict(Role.IDENTITY, "by its heading")
    if headings.names_a_person(heading):
        return not_searched(Role.NOTE, "its heading names a person", heading)
    if headings.names_a_grouping(heading) and column.is_whole and _are_consecutive(column) and column.levels[0] <= 1:
        return not_searched(Role.NOTE, "it numbers replicates, blocks or rounds", heading)
    return None


def _by_dates(column: Column) -> Verdict | None:
    if len(column.words) < len(column.spellings):
        return None
    words = [word for word in column.words.values() if word]
    if all(map(_DATE.fullmatch, words)):
        if all(map(_RATIO.fullmatch, words)):
            doubt = Doubt.other_role("if these are ratios that you set", column.heading, Role.SETTING)
            return Verdict(Role.NOTE, "it holds dates", (doubt,))
        return Verdict(Role.NOTE, "it holds dates")
    # A time that comes again and again is a duration that was set.
    if all(map(_TIME.fullmatch, words)) and column.distinct > column.filled / 2:
        return not_searched(Role.NOTE, "it holds times", column.heading)
    return None


def is_plainly_bookkeeping(column: Column) -> bool:
    """Return whether a column's heading, or the dates in it, show that it is no setting."""
    return _by_heading(column) is not None or _by_dates(column) is not None


def doubt_about_bookkeeping(column: Column, *, may_be_code: bool) -> Doubt | None:
    """Return a doubt about a setting that may only record who did an experiment, where, or with what."""
    if headings.names_a_circumstance(column.heading):
        return Doubt.of("if it is only recorded, and not chosen", "--ignore", column.heading)
    if not column.is_numeric and all(map(_INITIALS.fullmatch, column.labels)):
        return Doubt.of("if these are people's initials", "--ignore", column.heading)
    if _rises_by_one(column):
        return Doubt.other_role("if it only counts the rows", column.heading, Role.IDENTITY)
    if may_be_code and _has_long_numbers(column):
        return Doubt.other_role("if these are catalogue numbers or other ids", column.heading, Role.IDENTITY)
    return None


def catalogue_verdicts(columns: Sequence[Column]) -> dict[str, Verdict]:
    """Return the verdict on the first column of a list of candidates, if it has a long number for each."""
    if len(columns) < 2 or columns[0].place > 0 or not _has_long_numbers(columns[0]):
        return {}
    heading = columns[0].heading
    return {heading: not_searched(Role.IDENTITY, "each row has a long number of its own", heading)}


def _has_long_numbers(column: Column) -> bool:
    """Return whether each row has its own whole number of many digits, and these are not round."""
    if not _has_own_whole_numbers(column) or column.levels[0] <= 0:
        return False
    return bool(np.median(column.levels) >= LEAST_CODE and np.mean(column.levels % 10 == 0) <= 0.8)


def _by_code(column: Column) -> Verdict | None:
    if not _has_own_whole_numbers(column):
        return None
    if any(re.fullmatch(r"0\d{3,}", spelling) for spelling in column.spellings):
        return not_searched(Role.IDENTITY, "its numbers have leading zeros", column.heading)
    if headings.names_a_code(column.heading) and _has_long_numbers(column):
        return not_searched(Role.IDENTITY, "each row has its own", column.heading)
    return None


def doubt_about_stages(column: Column) -> Doubt | None:
    """Return a doubt about labels that follow each other in stretches of unequal length, as stages of a study do."""
    if column.is_numeric or not column.is_complete or column.filled < 2 * LEAST_SHUFFLED_ROWS:
        return None
    stretches = 1 + np.count_nonzero(np.diff(column.codes))
    if stretches > column.distinct or column.counts.max() < 2 * column.counts.min():
        return None
    return Doubt.of("if it only names a stage of the study", "--ignore", column.heading)


def _are_consecutive(column: Column) -> bool:
    return bool((np.diff(column.levels) == 1).all())


def _has_own_whole_numbers(column: Column) -> bool:
    """Return whether each row has a whole number that no other row has."""
    return column.is_whole and column.is_complete and column.distinct == column.filled


def is_shuffled_count(column: Column) -> bool:
    """Return whether a column has the numbers 1 to n in another order."""
    if not _has_own_whole_numbers(column) or column.filled < LEAST_SHUFFLED_ROWS:
        return False
    return column.levels[0] in (0, 1) and _are_consecutive(column) and bool((np.diff(column.values) < 0).any())


def _rises_by_one(column: Column) -> bool:
    """Return whether a column rises from row to row, mostly by one, as both a counter and a sweep do."""
    if not _has_own_whole_numbers(column) or column.filled < LEAST_SHUFFLED_ROWS:
        return False
    rises = np.diff(column.values)
    return bool((rises > 0).all() and np.median(rises) == 1)


def _by_count(column: Column) -> Verdict | None:
    if not _has_own_whole_numbers(column) or column.filled < LEAST_ROWS:
        return None
    rises = np.diff(column.values)
    starts_a_count = column.levels[0] in (0, 1) and _are_consecutive(column) and (rises > 0).all()
    is_long = column.filled >= LEAST_SHUFFLED_ROWS
    is_unnamed = not headings.words_of(column.heading) or headings.names_a_note(column.heading)
    if starts_a_count and is_long and column.place == 0 and (is_unnamed or headings.names_a_code(column.heading)):
        return Verdict(Role.IDENTITY, "it counts the rows")
    if starts_a_count or (_rises_by_one(column) and (column.levels[0] in (0, 1) or is_unnamed)):
        return not_searched(Role.IDENTITY, "it counts the rows", column.heading)
    if headings.names_a_code(column.heading):
        return not_searched(Role.IDENTITY, "each row has its own", column.heading)
    return None


def _by_text(column: Column) -> Verdict | None:
    is_text = not column.is_numeric and np.isnan(column.values[column.is_filled]).sum() > column.filled / 2
    if not is_text or column.filled < LEAST_ROWS:
        return None
    if headings.words_of(column.heading) == "well" and all(map(_WELL.fullmatch, column.words.values())):
        return Verdict(Role.IDENTITY, "it holds the wells of a plate")
    most_labels = max(0.8 * column.filled, LEAST_ROWS)
    if column.distinct > MOST_CHOICES:
        most_labels = column.filled / USES_OF_MANY_CHOICES
    if column.distinct <= most_labels:
        return None
    if column.distinct < column.filled or not column.is_complete:
        verdict = Verdict(Role.NOTE, "its text hardly repeats")
    else:
        verdict = Verdict(Role.IDENTITY, "each row has its own")
    return verdict.doubted(Doubt.other_role("if you choose among these", column.heading, Role.SETTING))

"""Finds the columns that hold the error of an outcome."""

from collections.abc import Sequence

from . import headings
from .columns import Column
from .evidence import Evidence
from .verdicts import Doubt, Role, Verdict, not_searched

_AVERAGES = ("mean", "avg", "average")


def error_verdicts(
    columns: Sequence[Column], results: Sequence[Column], everything: Sequence[Column]
) -> dict[str, Verdict]:
    """Return the verdicts on those of the columns that are errors.

    Args:
        results: The columns of the objectives.
        everything: All columns of the sheet, from left to right.
    """
    by_words = _by_words(everything)
    verdicts = {}
    for column in columns:
        subject = headings.subject_of_error(column.heading)
        if subject is None or not column.is_numeric or column.levels[0] < 0:
            continue
        owner = _named(subject, column, by_words) if subject else _neighbour(column, results, everything)
        if owner is None:
            continue
        if owner in results:
            verdicts[column.heading] = _error_of_result(column, owner)
        elif headings.names_a_standard_error(column.heading) or column.place > results[0].place:
            verdicts[column.heading] = not_searched(Role.ERROR, f"of {owner.heading}, by its heading", column.heading)
    return _with_one_for_each_result(verdicts)


def outcomes_with_error_among(columns: Sequence[Column], evidence: Evidence) -> list[str]:
    """Return the goals' outcomes for which, by its heading, one of these columns would be the standard error."""
    outcomes = []
    for column in columns:
        if not headings.names_a_standard_error(column.heading):
            continue
        subject = headings.subject_of_error(column.heading)
        if subject:
            owner = _named(subject, column, _by_words(evidence.goals))
        else:
            owner = evidence.objectives[0] if len(evidence.objectives) == 1 else None
        if owner is not None:
            outcomes.append(owner.heading)
    return outcomes


def _without_average(words: str) -> str:
    return " ".join(word for word in words.split() if word not in _AVERAGES)


def _by_words(columns: Sequence[Column]) -> dict[str, list[Column]]:
    by_words: dict[str, list[Column]] = {}
    for column in columns:
        by_words.setdefault(_without_average(headings.words_of(column.heading)), []).append(column)
    return by_words


def _named(subject: str, error: Column, by_words: dict[str, list[Column]]) -> Column | None:
    """Return the column that the words stand for: "yield" for "Yield (%)" and for "yield_mean"."""
    return next((column for column in by_words.get(_without_average(subject), []) if column is not error), None)


def _neighbour(error: Column, results: Sequence[Column], everything: Sequence[Column]) -> Column | None:
    """Return what a bare heading such as SD belongs to: the measurements on its left, or else the only result.

    Left of the results, a heading such as sigma or Se more likely names a setting.
    """
    if headings.names_a_note(error.heading) and len(results) == 1:  # "stderr" is the result's in every sheet
        return results[0]
    if error.place < results[0].place:
        is_plain = len(headings.words_of(error.heading)) > len("sigma") or error.heading.casefold() in ("sem", "stdev")
        return results[0] if is_plain and len(results) == 1 else None
    if results[0].place == 0 and error.place > 1 and not error.is_scattered:
        return None
    for column in reversed([each for each in everything if each.place < error.place]):
        is_error = headings.subject_of_error(column.heading) == ""
        if column in results or (column.is_scattered and not is_error and results[0].place > 0):
            return column
    return None


def _error_of_result(column: Column, result: Column) -> Verdict:
    heading = column.heading
    is_relative = "%" in heading + "".join(column.spellings) and "%" not in result.heading + "".join(result.spellings)
    if is_relative:
        return not_searched(Role.ERROR, f"of {result.heading}, but in percent, so it is not used", heading)
    verdict = Verdict(Role.ERROR, "by its heading", source=result.heading)
    if not headings.names_a_standard_error(heading):
        verdict = verdict.doubted(Doubt.other_role("if it is not the error of that very number", heading, Role.NOTE))
    if len(headings.words_of(heading)) <= len("sigma") and not column.is_scattered:
        verdict = verdict.doubted(Doubt.other_role("if you set it", heading, Role.SETTING))
    return verdict


def _with_one_for_each_result(verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
    """Use one error for each result, and prefer a standard error to a standard deviation."""
    used: dict[str, str] = {}
    for heading in sorted(verdicts, key=headings.names_a_standard_error, reverse=True):
        result = verdicts[heading].source
        if result is not None and used.setdefault(result, heading) != heading:
            verdicts[heading] = Verdict(Role.ERROR, f"of {result}, for which {used[result]} is used")
    return verdicts

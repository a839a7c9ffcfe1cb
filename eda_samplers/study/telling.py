"""What a user can say about the results that they tell, and what came of telling them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TellingOptions:
    """What to do with rows that would otherwise be refused.

    Attributes:
        correct: Replace results that were told wrongly.
        replicate: Keep results beside earlier ones for the same id or settings.
        ignore_ids: The sheet's ids are not this run's.
        outside: Learn from settings outside the bounds.
        result_columns: The heading of each objective in this sheet, if it is not the objective's name.
        error_columns: The heading of each objective's standard error, if it is not one of the usual ones.
    """

    correct: bool = False
    replicate: bool = False
    ignore_ids: bool = False
    outside: bool = False
    result_columns: tuple[str, ...] = ()
    error_columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Told:
    """What telling a sheet did.

    Attributes:
        new: The number of new results.
        failed: How many of those are failures.
        corrected: The number of results that were replaced, or had their gaps filled.
        known: The number of rows that had been told before.
        empty: The number of rows without a result.
        changed: The number of settings that differ from those asked.
        pending: The number of points that are still out.
        notices: Each guess that reading took, and whatever else the user should know.
    """

    new: int
    failed: int
    corrected: int
    known: int
    empty: int
    changed: int
    pending: int
    notices: list[str] = field(default_factory=list)

"""The flags that say how to read a sheet."""

from argparse import Namespace
from typing import Any

from ...sheets.options import ReadingOptions


def add_reading(add: Any) -> None:
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , for numbers like 1,234")
    add("--percent", choices=["number", "fraction"], help="whether 45%% is 45 or 0.45")
    add("--censored", choices=["limit", "half", "zero", "failed"], help="what results like <0.1 and n.d. count as")
    add("--encoding", help="the file's text encoding, if it is not recognized")
    add("--sheet", help="the sheet of a workbook")


def reading_options(flags: Namespace) -> ReadingOptions:
    """Return what the flags of `add_reading` say."""
    return ReadingOptions(
        decimal=flags.decimal,
        percent=flags.percent,
        censored=flags.censored,
        encoding=flags.encoding,
        sheet=flags.sheet,
    )

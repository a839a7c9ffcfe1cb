"""What a user can say about a sheet that the file itself leaves open."""

from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal[".", ","]
PercentScale = Literal["number", "fraction"]
CensoredRule = Literal["limit", "half", "zero", "failed"]


@dataclass(frozen=True)
class ReadingOptions:
    """How to read a sheet. Whatever is None is found from the file, or refused if the file leaves it open.

    Attributes:
        decimal: The decimal mark, for numbers such as 1,234.
        percent: Whether 45% is the number 45 or the fraction 0.45.
        censored: What a result such as <0.1 or n.d. counts as.
        encoding: The text encoding of the file.
        sheet: The name of a workbook's sheet.
    """

    decimal: DecimalMark | None = None
    percent: PercentScale | None = None
    censored: CensoredRule | None = None
    encoding: str | None = None
    sheet: str | None = None

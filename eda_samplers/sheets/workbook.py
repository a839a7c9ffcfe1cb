"""Reads the cells of an xlsx workbook."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ..common.extras import needs_extra
from .limits import MAX_UNPACKED_BYTES
from .table import MergedCell, Refusal, Table
from .text import composed

_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.')  # in a number format


@contextlib.contextmanager
def open_worksheets(content: bytes, wanted: str | None) -> Iterator[list[Any]]:
    """Yield a workbook's sheets, or only the wanted one. Any fault in reading them becomes a ValueError."""
    with needs_extra("xlsx"):
        import openpyxl
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise Refusal(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read anyway
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if wanted is not None and wanted not in workbook.sheetnames:
                raise Refusal(f"there is no sheet {wanted!r}; the workbook has {workbook.sheetnames}")
            yield workbook.worksheets if wanted is None else [workbook[wanted]]
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ValueError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


def worksheet_records(worksheet: Any) -> Iterator[list[Any]]:
    worksheet.reset_dimensions()  # the stated size is often wrong
    for row in worksheet.iter_rows():
        yield list(map(_shown, row))


def _shown(cell: Any) -> Any:
    """Return a cell's value, but the text 72% for one that holds 0.72 and shows that."""
    if isinstance(cell.value, str):
        return composed(cell.value)
    number_format = cell.number_format or ""
    if "%" in number_format and type(cell.value) in (int, float) and "%" in _LITERAL_TEXT.sub("", number_format):
        return f"{100 * cell.value:.13g}%"
    return cell.value


def find_hidden_gaps(worksheet: Any, table: Table) -> None:
    """Note the cells that only seem empty: formulas that nothing has calculated, and the rest of merged cells."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with worksheet._get_source() as source:  # noqa: SLF001
        for _, element in ElementTree.iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                name = element.get("ref", "")
                table.merged.append(MergedCell(name, *range_boundaries(name)))
            elif tag == "c" and _is_uncalculated(element):
                name = element.attrib["r"]
                row, column = coordinate_to_tuple(name)
                if row > table.header_row:
                    table.uncalculated.setdefault(column - 1, name)
            elif tag == "row":
                element.clear()


def _is_uncalculated(cell: ElementTree.Element) -> bool:
    has_formula = cell.find("{*}f") is not None
    is_text = cell.get("t") == "str"  # which may be empty
    return has_formula and not is_text and not cell.findtext("{*}v") and "r" in cell.attrib

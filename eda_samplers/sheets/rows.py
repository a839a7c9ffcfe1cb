"""The former names of what the reader's modules now hold."""

from typing import Any

from ..record.record import Record
from ..space import Space
from ..space.parameters import Categorical
from .files import Sheet, table_of
from .settings import read_settings
from .standard_errors import STANDARD_ERROR as STANDARD_ERROR
from .summaries import SUMMARY as SUMMARY
from .table import Layout


def settings_of(record: Record, sheet: Sheet) -> tuple[Any, dict[str, list[str]], list[str]]:
    """Return the rows, the further columns and the notices of a sheet that has only settings."""
    layout = Layout(record.space.names, [], [], {})
    try:
        settings = read_settings(table_of(sheet, layout, category_labels(record.space)), record)
    except ValueError as error:
        raise ValueError(f"{sheet.name}: {error}") from None
    return settings.rows, settings.notes, settings.notices


def category_labels(space: Space) -> list[str]:
    return [str(label) for each in space.labellers if isinstance(each, Categorical) for label in each.choices]

"""Finds the table in a CSV, text or xlsx file, as people and their programs really save them."""

import contextlib
import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..record.catalog import catalogs_of
from ..record.record import Record
from ..space.parameters import Categorical
from .body import drop_remarks, drop_side_notes, drop_units, fill_body
from .cells import is_number
from .conventions import Conventions
from .delimited import DELIMITERS, is_aligned, split_text
from .encodings import decoded
from .header import HEADER_WITHIN, Header, Sample
from .layout import Layout
from .limits import MAX_BYTES, numbered_rows
from .options import ReadingOptions
from .summaries import drop_summaries
from .table import Refusal, Table
from .text import composed, plain
from .workbook import find_hidden_gaps, open_worksheets, worksheet_records

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """The content of a file, and what the user said about reading it.

    Attributes:
        name: What messages call it.
    """

    name: str
    content: bytes
    options: ReadingOptions

    @classmethod
    def load(cls, path: str, options: ReadingOptions | None = None) -> "Sheet":
        """Read a file, or standard input if the path is `-`."""
        if path == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        return cls(path, content, options or ReadingOptions())

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Put the sheet's name before the message of any ValueError."""
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None


@dataclass(frozen=True)
class Vocabulary:
    """What a run knows of a sheet beside the names of its columns.

    Attributes:
        labels: The choices of its parameters, and the names of its candidates.
        details: The headings of its candidates' further columns.
        numeric: The names of its parameters that are numbers.
        code_page: That of its first sheet.
        drops_units: Whether a first row without numbers may be left out as a row of units.
    """

    labels: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)
    code_page: str | None = None
    drops_units: bool = True

    @classmethod
    def of(cls, record: Record) -> "Vocabulary":
        parameters = dict(zip(record.space.names, record.space.labellers, strict=True))
        categorical = {name: each for name, each in parameters.items() if isinstance(each, Categorical)}
        labels = [str(choice) for parameter in categorical.values() for choice in parameter.choices]
        details = {heading: texts for catalog in catalogs_of(record) for heading, texts in catalog.cells.items()}
        for texts in details.values():
            if not is_number(texts[0]):
                labels += texts
        numeric = [name for name in parameters if name not in categorical]
        return cls(labels, list(details), numeric, Conventions.of(record).encoding)


def read_open_table(
    sheet: Sheet, results: Sequence[str] = (), aliases: Mapping[str, str] | None = None, known: Sequence[str] = ()
) -> Table:
    """Find a table whose columns are not known yet. Its `places` has only the results and any id.

    Args:
        results: The names of the results, which the header must have.
        aliases: The name of a result, by another heading that stands for it.
        known: Names and labels that the sheet may have. They show its code page.

    Raises:
        ValueError: If the file has no such table, or passes a limit.
    """
    layout = Layout([], list(results), limits=[], aliases=dict(aliases or {}), is_open=True)
    return read_table(sheet, layout, Vocabulary(labels=list(known)))


def read_table(sheet: Sheet, layout: Layout, vocabulary: Vocabulary) -> Table:
    """Find the table that has a layout's columns, and leave out its rows of units, remarks and totals.

    Raises:
        ValueError: If the file has no such table, or passes a limit.
    """
    if len(sheet.content) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    if sheet.content.startswith(_OLD_OFFICE_SIGNATURE):
        raise ValueError("this is an old .xls or a password-protected workbook: save it as .xlsx or CSV")
    if sheet.content.startswith(_ZIP_SIGNATURE):
        table = _workbook_table(sheet, layout, vocabulary)
    else:
        table = _text_table(sheet, layout, vocabulary)
    table.options = sheet.options
    if not layout.is_open:
        details = set(map(plain, vocabulary.details))
        named = [place for place, heading in table.others.items() if plain(heading) in details]
        drop_side_notes(table, [*table.places.values(), *named])
    measured = [table.places[name] for name in layout.measured if name in table.places]
    labels = set(map(plain, vocabulary.labels))
    if vocabulary.drops_units:
        drop_units(table, measured, labels)
    drop_remarks(table)
    numeric = [table.places[name] for name in vocabulary.numeric if name in table.places]
    drop_summaries(table, measured, numeric, labels)
    return table


def _text_table(sheet: Sheet, layout: Layout, vocabulary: Vocabulary) -> Table:
    words = [*layout.parameters, *layout.measured, *vocabulary.details, *vocabulary.labels]
    file = decoded(sheet.content, encoding=sheet.options.encoding, words=words, usual=vocabulary.code_page)
    text = composed(file.text)
    samples = [Sample(split_text(text, delimiter), delimiter) for delimiter in DELIMITERS]
    headers = _headers_by_delimiter(samples, layout, vocabulary)
    if not headers:
        raise Refusal("; ".join([_why_no_header(samples, layout), *file.notices]))
    delimiter = max(headers, key=lambda delimiter: headers[delimiter].rating)
    table = _table(headers[delimiter], split_text(text, delimiter), delimiter, layout)
    table.encoding = file.code_page
    table.notices = file.notices + table.notices
    return table


def _headers_by_delimiter(samples: list[Sample], layout: Layout, vocabulary: Vocabulary) -> dict[str, Header]:
    headers: dict[str, Header] = {}
    for sample in samples:
        header = sample.find_header(layout, vocabulary.details)
        if header is None:
            continue
        # Spaces split every line somehow, so they do not count where a real delimiter splits the same header.
        rivals = [other for delimiter, other in headers.items() if not is_aligned(delimiter) and other.has_columns]
        is_split = any(other.number == header.number and other.fitting_rows for other in rivals)
        if not (is_aligned(sample.delimiter) and is_split):
            headers[sample.delimiter] = header
    return headers


def _workbook_table(sheet: Sheet, layout: Layout, vocabulary: Vocabulary) -> Table:
    with open_worksheets(sheet.content, sheet.options.sheet) as worksheets:
        samples = {worksheet: Sample(worksheet_records(worksheet), delimiter="") for worksheet in worksheets}
        found = {worksheet: sample.find_header(layout, vocabulary.details) for worksheet, sample in samples.items()}
        headers = {worksheet: header for worksheet, header in found.items() if header is not None}
        if not headers:
            raise Refusal(_why_no_header(list(samples.values()), layout))
        # A sheet of remarks or of bare numbers is no rival to one with a real header.
        tables = [worksheet for worksheet, header in headers.items() if header.has_columns and header.number]
        worksheet, *rivals = tables or headers
        if rivals:
            titles = [each.title for each in (worksheet, *rivals)]
            raise Refusal(f"the sheets {titles} all hold results: choose one with --sheet")
        table = _table(headers[worksheet], worksheet_records(worksheet), "", layout)
        find_hidden_gaps(worksheet, table)
    table.refuse_uncalculated()
    if layout.is_open:
        table.notices += [f"cell {name} holds a formula with no stored value" for name in table.uncalculated.values()]
    return table


def _table(header: Header, records: Iterable[list[Any]], delimiter: str, layout: Layout) -> Table:
    table = Table(list(header.headings), places={}, rows=[], delimiter=delimiter, header_row=header.number)
    table = table.matched(layout)
    table.notices = header.notices + table.notices
    fill_body(table, itertools.islice(numbered_rows(records), header.number, None))
    return table


def _why_no_header(samples: list[Sample], layout: Layout) -> str:
    """Say what the row lacks that comes nearest to being the header."""
    if not layout.results and layout.is_open:
        return f"no header in the first {HEADER_WITHIN} rows"
    if not layout.results:
        return f"no header with the columns {layout.parameters!r:.300} in the first {HEADER_WITHIN} rows"
    wanted = " and ".join(f"a {name!r} column" for name in layout.results)
    with_results = None if layout.is_open else _best_header(samples, replace(layout, is_open=True))
    if with_results is not None:
        expected = f"'id' or the parameters {layout.parameters!r:.300}"
        return f"row {with_results.number} has {wanted}, but not {expected}; it has {with_results.headings!r:.300}"
    with_settings = _best_header(samples, replace(layout, results=[], limits=[]))
    if with_settings is not None:
        taken = {place for places in layout.match(with_settings.headings).values() for place in places}
        others = [heading for place, heading in enumerate(with_settings.headings) if heading and place not in taken]
        if others:
            return f"no header with {wanted}; if one of {others!r:.300} is the result, name it with --result-column"
    expected = ", ".join(["the settings" if layout.is_open else "id", *layout.parameters[:10], *layout.measured])
    return f"no header with {wanted} in the first {HEADER_WITHIN} rows; expected {expected}"


def _best_header(samples: list[Sample], layout: Layout) -> Header | None:
    headers = [sample.find_header(layout) for sample in samples]
    real = [header for header in headers if header is not None and header.number]
    return max(real, key=lambda header: header.rating, default=None)

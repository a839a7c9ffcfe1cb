"""What the commands write: text, JSON and sheets on standard output or in a file, and notices on standard error."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..sheets.output import csv_text, is_workbook, refuse_to_overwrite, write_sheet, write_text

MAX_NOTICES = 15


def notify(notices: Sequence[str]) -> None:
    """Print the first notices on standard error, and count the rest."""
    shown = list(notices[:MAX_NOTICES])
    if len(notices) > MAX_NOTICES:
        shown.append(f"and {len(notices) - MAX_NOTICES} more")
    for notice in shown:
        print(f"eda-samplers: note: {notice}", file=sys.stderr)


def print_text(text: str) -> None:
    """Write text to standard output as it is. A closed pipe or a full disk raises here, and not at exit."""
    sys.stdout.write(text)
    sys.stdout.flush()


def as_json(content: Any) -> str:
    """Return a line of strict JSON, which has null for a number that is not finite."""
    finite = json.loads(json.dumps(content), parse_constant=lambda _: None)
    return json.dumps(finite) + "\n"


def output_path(path: str | None, *, run: str, overwrite: bool) -> str | None:
    """Check the value of `--output`, and return it, or None for standard output.

    Raises:
        ValueError: It is no file in an existing folder, it is the run itself, or it exists and may not be overwritten.
    """
    if path is None or path == "-":
        return None
    exists = os.path.exists(path)
    if not Path(path).resolve().parent.is_dir() or (exists and not os.path.isfile(path)):
        raise ValueError(f"{path} is not a file in an existing folder")
    if not overwrite:
        refuse_to_overwrite(path)
    if exists and os.path.exists(run) and os.path.samefile(path, run):
        raise ValueError(f"{path} is the run itself: choose another name")
    return path


@dataclass(frozen=True)
class Destination:
    """Where and in what form a command writes its table.

    Attributes:
        path: The file, or None for standard output.
        is_json: Whether to write a list of JSON objects in place of a sheet.
        semicolons: Whether a CSV sheet has semicolons and decimal commas.
    """

    path: str | None
    is_json: bool
    semicolons: bool

    @classmethod
    def of(cls, flags: Namespace, *, overwrite: bool = False) -> "Destination":
        name = flags.output or ""
        if name.lower().endswith(".xls") or (flags.json and is_workbook(name)):
            raise ValueError(f"{name}: name it .xlsx or .csv, or .json with --json")
        path = output_path(flags.output, run=flags.run, overwrite=overwrite)
        return cls(path, is_json=flags.json, semicolons=flags.semicolons)

    @property
    def is_workbook(self) -> bool:
        return self.path is not None and is_workbook(self.path)

    def write_columns(self, columns: dict[str, list[Any]]) -> None:
        if self.is_json:
            lines = zip(*columns.values(), strict=True)
            self.write_json([dict(zip(columns, line, strict=True)) for line in lines])
        elif self.path is None:
            print_text(csv_text(columns, self.semicolons))
        else:
            write_sheet(columns, self.path, self.semicolons)

    def write_json(self, content: Any) -> None:
        if self.path is None:
            print_text(as_json(content))
        else:
            write_text(as_json(content), self.path)

"""Writes sheets, JSON and text, and overwrites nothing by accident."""

import io
import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..common.arrays import Array
from ..record.columns import write_csv
from ..space import Space
from ..storage.files import replacing


def refuse_to_overwrite(path: str) -> None:
    if os.path.isfile(path):
        raise ValueError(f"{path} exists and may hold results: choose another name, or delete it first")


def check_output(path: str, overwrite: bool) -> None:
    if path.lower().endswith((".xlsx", ".xls")):
        raise ValueError(f"{path}: the output is CSV, which Excel opens, so name it .csv")
    if not Path(path).resolve().parent.is_dir() or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(f"{path} is not a file in an existing folder")
    if not overwrite:
        refuse_to_overwrite(path)


def keep_run(flags: Namespace) -> None:
    if flags.output is not None and os.path.exists(flags.output) and os.path.samefile(flags.output, flags.run):
        raise ValueError(f"{flags.output} is the run itself: choose another name")


def point_records(space: Space, ids: Array, rows: Array) -> list[dict[str, Any]]:
    return [
        {"id": id_, **dict(zip(space.names, space.labels(row), strict=True))}
        for id_, row in zip(ids.tolist(), rows, strict=True)
    ]


def as_csv(columns: dict[str, list[Any]]) -> str:
    text = io.StringIO()
    write_csv(text, columns)
    return text.getvalue()


def as_json(content: Any) -> str:
    """Strict JSON, which has null for a number that is not finite."""
    return json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None)) + "\n"


def write(text: str, path: str | None) -> None:
    if path is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        with replacing(path) as file:  # Excel needs the byte-order mark to read UTF-8
            file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))

"""What a user has said about where each result is, as flags or as the `[simulator]` table of a space file."""

from dataclasses import dataclass, field
from typing import Any, get_args

from .column import Statistic
from .expressions import Expression

STATISTICS = get_args(Statistic)
_KEYS = ("result_files", "patterns", "columns", "fail_if")
_KEYS_OF_FLAGS = {"result_file": "result_files", "pattern": "patterns", "column": "columns"}


@dataclass(frozen=True)
class DeclaredColumn:
    """A result that is the last row of a table's column, or a statistic of all its rows."""

    file: str
    heading: str
    statistic: Statistic = "last"


@dataclass(frozen=True)
class Declarations:
    """Where the results are, and what marks a failure.

    Attributes:
        result_files: The files that hold the results, if they are not printed.
        patterns: By the name of a result, a regular expression whose group is its value.
        columns: By the name of a result, its column.
        fail_if: Regular expressions that mark an evaluation as failed if either stream has them.

    Raises:
        ValueError: If an expression is not valid, a file or a heading is empty, or a result is declared twice.
    """

    result_files: tuple[str, ...] = ()
    patterns: dict[str, str] = field(default_factory=dict)
    columns: dict[str, DeclaredColumn] = field(default_factory=dict)
    fail_if: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for expression in self.pattern_expressions().values():
            expression.require_one_group()
        for expression in self.failure_expressions():
            expression.require_content()
        for name, column in self.columns.items():
            if name in self.patterns:
                raise ValueError(f"{name} has both a pattern and a column; keep one")
            if not column.file.strip() or not column.heading.strip():
                raise ValueError(f"--column {name}: the file and the heading must not be empty")
        if not all(name.strip() for name in self.names):
            raise ValueError("the name of a declared result must not be empty")

    @property
    def names(self) -> list[str]:
        """The results that are declared."""
        return [*self.patterns, *self.columns]

    def pattern_expressions(self) -> dict[str, Expression]:
        return {name: Expression(source, f"--pattern {name}") for name, source in self.patterns.items()}

    def failure_expressions(self) -> list[Expression]:
        return [Expression(source, "--fail-if") for source in self.fail_if]

    def overridden_by(self, new: "Declarations") -> "Declarations":
        """Return these, but with the new declaration of each result, and with any new list in place of the old."""
        patterns = {name: source for name, source in self.patterns.items() if name not in new.names}
        columns = {name: column for name, column in self.columns.items() if name not in new.names}
        return Declarations(
            result_files=new.result_files or self.result_files,
            patterns=patterns | new.patterns,
            columns=columns | new.columns,
            fail_if=new.fail_if or self.fail_if,
        )

    def flags(self) -> list[list[str]]:
        """Return the words of each flag that would declare the same."""
        flags = [["--result-file", file] for file in self.result_files]
        flags += [["--pattern", name, source] for name, source in self.patterns.items()]
        for name, column in self.columns.items():
            flag = "--column" if column.statistic == "last" else f"--column-{column.statistic}"
            flags.append([flag, name, column.file, column.heading])
        return flags + [["--fail-if", source] for source in self.fail_if]

    def to_table(self) -> dict[str, Any]:
        """Return the table that `from_table` reads."""
        return {
            "result_files": list(self.result_files),
            "patterns": dict(self.patterns),
            "columns": {name: dict(vars(column)) for name, column in self.columns.items()},
            "fail_if": list(self.fail_if),
        }

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "Declarations":
        """Read the `[simulator]` table. A key may also be spelled as its flag is, and one text may stand for a list."""
        entries: dict[str, Any] = {}
        for given, value in table.items():
            key = given.replace("-", "_")
            key = _KEYS_OF_FLAGS.get(key, key)
            if key not in _KEYS:
                raise ValueError(f"unknown setting {given!r}; expected one of {', '.join(_KEYS)}")
            if key in entries:
                raise ValueError(f"{key} is given twice")
            entries[key] = value
        patterns = entries.get("patterns", {})
        if not isinstance(patterns, dict) or not all(isinstance(source, str) for source in patterns.values()):
            raise ValueError(r"patterns must be a table of texts, such as patterns = { gain = 'gain is (\S+)' }")
        columns = entries.get("columns", {})
        if not isinstance(columns, dict):
            raise ValueError("columns must be a table, such as [simulator.columns]")
        return cls(
            result_files=_texts(entries.get("result_files", []), "result_files"),
            patterns=dict(patterns),
            columns={name: _column(name, entry) for name, entry in columns.items()},
            fail_if=_texts(entries.get("fail_if", []), "fail_if"),
        )


def _texts(value: Any, key: str) -> tuple[str, ...]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) and text for text in texts):
        raise ValueError(f"{key} must be a text or a list of texts, got {value!r}")
    return tuple(texts)


def _column(name: str, entry: Any) -> DeclaredColumn:
    is_table = isinstance(entry, dict) and all(isinstance(value, str) for value in entry.values())
    if not is_table or "file" not in entry or not entry.keys() <= {"file", "heading", "statistic"}:
        example = '{ file = "forces.dat", heading = "Cd", statistic = "mean" }'
        raise ValueError(f"the column of {name} must be a table of texts such as {example}, got {entry!r}")
    statistic = entry.get("statistic", "last")
    if statistic not in STATISTICS:
        raise ValueError(f"the statistic of {name} must be one of {', '.join(STATISTICS)}, got {statistic!r}")
    return DeclaredColumn(entry["file"], entry.get("heading", name), statistic)

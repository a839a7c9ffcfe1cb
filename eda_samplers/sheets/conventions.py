"""What was decided about a run's columns when it began. It holds for every later sheet of that run."""

from dataclasses import asdict, dataclass, field, fields

from ..record.record import Record

METADATA_KEY = "columns"


@dataclass(frozen=True)
class Conventions:
    """How the sheets of one run are read, unless a flag says otherwise for one of them.

    Attributes:
        headings: The name of a parameter or an outcome, by another heading that stands for it.
        percent: By name, the factor of a number that has a percent sign: 1 or 0.01.
        blank_is_zero: The parameters for which an empty cell or a dash means zero, such as parts of a mixture.
        error_columns: The heading of an objective's standard error, by the objective's name. It is empty if
            even a column with a usual heading is only a note.
        outcomes: The headings of further measured columns. Their numbers are kept as outcomes, and not as notes.
        status_column: The heading of a column that says whether each evaluation finished.
        censored: What a result such as <0.1 counts as.
        encoding: The code page of the first sheet, if it was not Unicode.
    """

    headings: dict[str, str] = field(default_factory=dict)
    percent: dict[str, float] = field(default_factory=dict)
    blank_is_zero: list[str] = field(default_factory=list)
    error_columns: dict[str, str] = field(default_factory=dict)
    outcomes: list[str] = field(default_factory=list)
    status_column: str | None = None
    censored: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, record: Record) -> "Conventions":
        stored = record.metadata.get(METADATA_KEY, {})
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})

    def store(self, record: Record) -> None:
        record.metadata[METADATA_KEY] = {name: value for name, value in asdict(self).items() if value}

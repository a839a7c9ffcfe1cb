"""What a run remembers of its simulator: where the results are, and enough to notice when it has changed."""

import hashlib
import json
import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..record.record import Record
from ..sheets.text import plain
from ..study.study import Study
from .reading.declarations import Declarations

METADATA_KEY = "simulator"
LARGEST_SCRIPT = 10_000_000  # bytes
_SCRIPT_SUFFIXES = (".py", ".sh", ".awk", ".jl", ".m", ".r", ".pl", ".tcl", ".js", ".bat", ".ps1")


def declare(study: Study, table: dict[str, Any] | None) -> None:
    """Make the `[simulator]` table of a space file the run's declarations. None leaves them as they are.

    Raises:
        ValueError: If the table is not valid, or names a result that the run cannot have.
    """
    if table is None:
        return
    try:
        declarations = with_known_names(Declarations.from_table(table), Declarations(), study.record)
    except ValueError as error:
        raise ValueError(f"[simulator]: {error}") from None
    memory = study.record.metadata.setdefault(METADATA_KEY, {})
    memory["declarations"] = declarations.to_table()
    memory.pop("command_of_files", None)


def remembered_declarations(record: Record) -> Declarations:
    return Declarations.from_table(record.metadata.get(METADATA_KEY, {}).get("declarations", {}))


def with_known_names(given: Declarations, earlier: Declarations, record: Record) -> Declarations:
    """Return new declarations with their names spelled as in the run.

    A name that no goal uses is a further result, which is kept. But it may be a typing error as long as the result
    of a goal has no declaration, and is then refused.
    """
    known = {plain(name): name for name in (*record.told.outcomes.names, *earlier.names, *record.goals.outcomes)}
    spellings = {name: known.get(plain(name), name) for name in given.names}
    declared = {*earlier.names, *spellings.values()}
    undeclared = [name for name in record.goals.outcomes if name not in declared]
    if len(set(spellings.values())) < len(spellings):
        raise ValueError(f"a result is declared twice, among {', '.join(spellings)}; keep one")
    for name in given.names:
        if plain(name) in map(plain, ["id", *record.space.names]):
            raise ValueError(f"{name} is no result, so it cannot be declared as one")
        if plain(name) not in known and undeclared:
            advice = "To keep a further result, declare all of those too"
            raise ValueError(f"{name} is none of this run's results: {', '.join(record.goals.outcomes)}. {advice}")
    return replace(
        given,
        patterns={spellings[name]: source for name, source in given.patterns.items()},
        columns={spellings[name]: column for name, column in given.columns.items()},
    )


def note_on_remembered(declarations: Declarations, given: Declarations) -> list[str]:
    """Return a note with the declarations that count although they were not given now, if there are any."""
    flags = [shlex.join(words) for words in declarations.flags() if words not in given.flags()]
    return [f"as the run remembers: {' '.join(flags)}; --forget drops that"] if flags else []


def were_files_named_for(record: Record, command: Sequence[str]) -> bool:
    """Return whether the remembered result files belong to this command, or to the run as a whole."""
    return record.metadata.get(METADATA_KEY, {}).get("command_of_files") in (None, digest_of(command))


def remember_declarations(record: Record, declarations: Declarations, files_command: Sequence[str] | None) -> None:
    """Keep declarations with the run. `files_command` is the command that result files were just named for, if any."""
    memory = record.metadata.setdefault(METADATA_KEY, {})
    memory["declarations"] = declarations.to_table()
    if files_command is not None:
        memory["command_of_files"] = digest_of(files_command)


def digest_of(content: Any) -> str:
    """Return a hash of a value that JSON has. A command may hold a password, so the run never keeps its text."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def script_digests(command: Sequence[str]) -> dict[str, str]:
    """Return a hash of the program, if it is given by its path, and of each script among its arguments."""
    digests = {}
    for place, word in enumerate(command):
        is_script = word.lower().endswith(_SCRIPT_SUFFIXES) or (place == 0 and os.path.dirname(word))
        if is_script and os.path.isfile(word) and os.access(word, os.R_OK) and os.path.getsize(word) <= LARGEST_SCRIPT:
            with open(word, "rb") as file:
                digests[word] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def note_on_changes(record: Record, identity: dict[str, str]) -> list[str]:
    """Return a note if a simulator differs from that of the run's results. `identity` has a hash of each part."""
    earlier = record.metadata.get(METADATA_KEY, {}).get("identity", {})
    changed = [part for part, digest in identity.items() if earlier.get(part, digest) != digest]
    if not changed or record.told.is_failed.all():
        return []
    return [
        f"the simulator has changed: {' and '.join(changed)} {'differs' if len(changed) == 1 else 'differ'} from what "
        "gave the earlier results, and the search will mix the two. If that alters the results, press Ctrl-C and "
        "start afresh in a new file, with `eda-samplers init`"
    ]


def remember_identity(record: Record, identity: dict[str, str], precedents: dict[str, Any]) -> None:
    """Keep the hashes of a simulator's parts, and how it prints its results."""
    record.metadata.setdefault(METADATA_KEY, {}).update(identity=identity, precedents=precedents)


def remembered_precedents(record: Record, identity: dict[str, str]) -> dict[str, Any]:
    """Return how this simulator has printed its results. Nothing is known of one that has changed."""
    memory = record.metadata.get(METADATA_KEY, {})
    return dict(memory.get("precedents", {})) if memory.get("identity") == identity else {}

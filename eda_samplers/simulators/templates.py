"""The files that are copied into the folder of each evaluation. A copy keeps every byte but for its placeholders."""

import contextlib
import hashlib
import math
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .reading.text import encoding_of

OUTPUT = "stdout.txt"
ERRORS = "stderr.txt"
CHUNK_BYTES = 1_000_000
COPIED_BYTES = 20_000_000  # of the files around a simulation that has no template

_OPENING_BRACE = re.compile(rb"\{\0?[^\n\r\0{}]")
_CONTROL_CHARACTER = re.compile("[\0-\x07\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class TemplateText:
    """The text of a file, which encodes back to the same bytes."""

    text: str
    encoding: str
    errors: str

    @classmethod
    def of(cls, content: bytes) -> "TemplateText":
        encoding = encoding_of(content[:1000]) if len(content) % 2 == 0 else "utf-8"
        errors = "surrogateescape" if encoding == "utf-8" else "surrogatepass"
        return cls(content.decode(encoding, errors), encoding, errors)

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, self.errors)


@dataclass(frozen=True)
class TemplateFile:
    """One file of a template.

    Attributes:
        source: Where the user has it.
        places: Where its copies go, within an evaluation's folder.
        content: Its text, which is read once. It is None for a file that is only copied.
        stamp: Its size and time when it was first looked at.
    """

    source: Path
    places: list[str]
    content: TemplateText | None
    stamp: tuple[int, ...] | None

    def write(self, folder: Path, text: str | None) -> None:
        """Write its copies, with this text if it has one, and with its permissions."""
        for place in self.places:
            copy = folder / place
            copy.parent.mkdir(parents=True, exist_ok=True)
            if self.content is None or text is None:
                shutil.copy2(self.source, copy)
            else:
                copy.write_bytes(self.content.encode(text))
                shutil.copymode(self.source, copy)


@dataclass
class Templates:
    """All that an evaluation's folder starts with.

    Attributes:
        files: The files.
        folders: The folders, by the resolved path of each original, empty ones included.
        links: The target of each symbolic link.
        digests: By the name of each template, a hash of its content.
    """

    files: list[TemplateFile] = field(default_factory=list)
    folders: dict[Path, str] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)

    def write_structure(self, folder: Path) -> None:
        """Make the subfolders and the links."""
        for place in self.folders.values():
            (folder / place).mkdir(parents=True, exist_ok=True)
        for place, target in self.links.items():
            (folder / place).symlink_to(target)

    def relocated(self, words: Sequence[str], written_files: Sequence[str]) -> list[str]:
        """Return the command as it must be in another folder: a template means its copy, and another file itself."""
        copies = {file.source.resolve(): file.places[0] for file in self.files}
        own = {os.path.normpath(place) for place in [*self._places(), *written_files]}
        stems = {os.path.splitext(place)[0] for place in own}

        def moved(word: str, is_program: bool) -> str:
            is_path = os.sep in word or not is_program  # a bare program is looked for on the PATH
            is_own = os.path.normpath(word) in own
            if is_path and os.path.isdir(word) and word not in stems:  # `ccx beam` means beam.inp
                return self.folders.get(Path(word).resolve(), word)
            if not (is_path and os.path.isfile(word)) and not is_own:
                return word
            copy = copies.get(Path(word).resolve())
            if copy is None:
                return word if is_own else os.path.abspath(word)
            return os.path.join(os.curdir, copy) if is_program or word.startswith(os.curdir) else copy

        return [moved(word, is_program=place == 0) for place, word in enumerate(words)]

    def _places(self) -> list[str]:
        return [*(place for file in self.files for place in file.places), *self.links]

    def add_folder(self, root: Path, is_excluded: Callable[[Path], bool]) -> None:
        """Add what a folder holds, so that an evaluation's folder becomes a copy of it."""
        digest = hashlib.sha256()
        resolved_root = root.resolve()
        self.folders[resolved_root] = os.curdir
        for path in self._walk(root, resolved_root, [resolved_root], is_excluded):
            place = os.path.relpath(path, root)
            content, content_digest = _read_if_text(path)
            self.files.append(TemplateFile(path, [place], content, stamp_of(path)))
            digest.update(os.fsencode(place) + content_digest)
        self.digests[resolved_root.name] = digest.hexdigest()

    def _walk(
        self, folder: Path, root: Path, ancestors: list[Path], is_excluded: Callable[[Path], bool], place: str = ""
    ) -> Iterator[Path]:
        """Yield the files. A link that leads out of the root is followed, so that no evaluation writes through it."""
        for path in sorted(folder.iterdir()):
            inner_place = os.path.join(place, path.name)
            if inner_place in (OUTPUT, ERRORS) or is_excluded(path):
                continue
            target = Path(os.path.realpath(path))
            if path.is_symlink() and target.is_relative_to(root):
                self.links[inner_place] = os.path.relpath(target, root / place)
            elif path.is_symlink() and not path.exists():
                self.links[inner_place] = os.readlink(path)
            elif any(ancestor.is_relative_to(target) for ancestor in ancestors):  # a copy would have no end
                self.links[inner_place] = str(target)
            elif path.is_dir():
                self.folders[target] = inner_place
                yield from self._walk(path, root, [*ancestors, target], is_excluded, inner_place)
            elif path.is_file():
                yield path

    def add_files(self, paths: list[Path]) -> None:
        """Add single files, each under its bare name and under its path from here, as far as those are free."""
        names = [path.name for path in paths]
        taken = {OUTPUT, ERRORS, *self._places(), *self.folders.values()}
        for path in paths:
            places = []
            if names.count(path.name) == 1 and path.name not in taken:
                places.append(path.name)
            relative = Path(os.path.relpath(path))
            is_blocked = relative.parts[0] in (os.pardir, *names) and len(relative.parts) > 1
            if not is_blocked and str(relative) not in (*taken, *places):
                places.append(str(relative))
            if not places:
                raise ValueError(f"--template: an evaluation's folder can hold only one file named {path.name}")
            content = path.read_bytes()
            self.files.append(TemplateFile(path, places, TemplateText.of(content), stamp_of(path)))
            self.digests[places[0]] = hashlib.sha256(content).hexdigest()
            taken.update(places)

    def refuse_repeated_places(self) -> None:
        seen = set()
        for place in self._places():
            if place in seen:
                raise ValueError(f"--template: an evaluation's folder can hold only one file named {place}")
            seen.add(place)


def read_templates(paths: Sequence[str], is_excluded: Callable[[Path], bool]) -> Templates:
    """Read the files and the folders that the user named. Within a folder, `is_excluded` tells what is no input."""
    templates = Templates()
    for path in map(Path, paths):
        if path.is_dir():
            templates.add_folder(path, is_excluded)
    templates.refuse_repeated_places()
    templates.add_files([Path(path) for path in paths if not os.path.isdir(path)])
    return templates


def link_surroundings(folder: Path, written_files: Sequence[str], is_excluded: Callable[[Path], bool]) -> None:
    """Show all that the present folder holds in another, but for the files that a simulator writes its results to.

    The smallest files are copied, so that simulations do not write to each other's. The rest are linked.
    """
    written = [Path(os.path.normpath(file)) for file in [OUTPUT, ERRORS, *written_files]]
    parents = {parent for file in written for parent in file.parents}

    entries = []

    def find_entries(parent: Path) -> None:
        for path in parent.iterdir():
            if path in parents and path.is_dir():
                (folder / path).mkdir()
                find_entries(path)
            elif path not in written and not is_excluded(path):
                entries.append((path.stat().st_size if path.is_file() else math.inf, path))

    find_entries(Path())
    total = 0.0
    for size, path in sorted(entries):
        total += size
        with contextlib.suppress(OSError):  # a file may be unreadable, and Windows may not allow links
            if total <= COPIED_BYTES:
                shutil.copy2(path, folder / path)
            else:
                (folder / path).symlink_to(path.absolute())


def stamp_of(file: Path) -> tuple[int, ...] | None:
    """Return something that changes when a file is written, or None if there is no such file."""
    if not file.is_file():
        return None
    status = file.stat()
    return status.st_mtime_ns, status.st_size, status.st_ino


def _read_if_text(path: Path) -> tuple[TemplateText | None, bytes]:
    """Return a file's text if it may have placeholders, and a hash. A mesh or a binary file is never held whole."""
    digest = hashlib.sha256()
    has_brace = False
    with open(path, "rb") as file:
        is_binary = _CONTROL_CHARACTER.search(TemplateText.of(file.read(CHUNK_BYTES)).text) is not None
        file.seek(0)
        end = b""
        while chunk := file.read(CHUNK_BYTES):
            digest.update(chunk)
            has_brace = has_brace or _OPENING_BRACE.search(end + chunk) is not None
            end = chunk[-2:]
    if is_binary or not has_brace:
        return None, digest.digest()
    content = TemplateText.of(path.read_bytes())
    return None if _CONTROL_CHARACTER.search(content.text) else content, digest.digest()

"""Fills a point's values into a command and into copies of input files. Braces that name no parameter stay."""

import codecs
import os
import re
import shutil
from pathlib import Path
from typing import Any


class Placeholders:
    def __init__(self, names: list[str]) -> None:
        self.pattern = re.compile(r"\{(" + "|".join(map(re.escape, [*names, "id"])) + r")\}")

    def names_in(self, text: str) -> set[str]:
        return set(self.pattern.findall(text))

    def fill(self, text: str, point: dict[str, Any]) -> str:
        """A parameter that the point does not have leaves nothing."""
        return self.pattern.sub(lambda match: str(point.get(match[1], "")), text)


class Template:
    """Read once. Its copies keep every other byte, whatever the encoding, and its permissions."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        content = self.path.read_bytes()
        self.encoding, self.errors = "utf-8", "surrogateescape"
        start = content[:1000]
        is_wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or start.count(0) > len(start) / 4
        if is_wide and len(content) % 2 == 0:
            self.encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
            self.errors = "surrogatepass"
        self.text = content.decode(self.encoding, self.errors)

    def write(self, folder: Path, placeholders: Placeholders, point: dict[str, Any]) -> None:
        copy = folder / self.path.name
        copy.write_bytes(placeholders.fill(self.text, point).encode(self.encoding, self.errors))
        shutil.copymode(self.path, copy)


def relocated(words: list[str], templates: list[Template], result_file: str | None) -> list[str]:
    """The command as it must be in another folder: a template means its copy, and any other file the one here."""
    copies = {template.path.resolve(): template.path.name for template in templates}
    own = {*copies.values(), os.path.normpath(result_file or os.devnull)}

    def moved(word: str, is_program: bool) -> str:
        is_path = os.sep in word or not is_program  # a bare program is looked for on the PATH
        if not (is_path and os.path.isfile(word)) and os.path.normpath(word) not in own:
            return word
        if name := copies.get(Path(word).resolve()):
            return os.path.join(os.curdir, name) if is_program or word.startswith(os.curdir) else name
        return word if os.path.normpath(word) in own else os.path.abspath(word)

    return [moved(word, place == 0) for place, word in enumerate(words)]

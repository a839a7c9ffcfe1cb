"""Keeps the meaning of every abbreviation that has worked in a release.

argparse takes any unique prefix of a flag, so a new flag could make an old abbreviation ambiguous. Abbreviations are
therefore spelled out before argparse sees them, by the flags of the oldest release in which they match any. A new
flag needs no entry here until it is released.
"""

from collections.abc import Sequence

# For each command, the flags that each release added, oldest first.
RELEASED_FLAGS = {
    "init": [
        "help space float log-float int log-int choice maximize minimize algorithm preset option seed budget",
        "step rule forbid result-column objective threshold constraint",
        "from ignore write-space levels when candidates at-most decimal percent censored encoding sheet",
    ],
    "ask": ["help json output pending", "semicolons fixed", "predict"],
    "tell": [
        "help json id result set correct replicate decimal encoding sheet",
        "result-column ignore-ids outside percent censored",
        "stderr stderr-column",
    ],
    "run": ["help budget jobs timeout residuals errors", "stop-early template result-file keep allow-failures"],
    "change": [
        "help space float log-float int log-int choice step rule forbid no-rules",
        "levels when candidates at-most fill decimal percent censored encoding sheet",
    ],
    "withdraw": ["help all"],
    "delete": ["help"],
    "status": ["help json"],
    # These came in one release, in which --s already meant --semicolons and not --sheet.
    "predict": ["help json output semicolons", "decimal percent censored encoding sheet"],
    "report": ["help output"],
    "export": ["help json output force", "semicolons"],
    "plot": ["help kind parameters output", "objective"],
}


def spelled_out(words: Sequence[str]) -> list[str]:
    """Return a command line, which begins with the command, with each released abbreviation written in full."""
    if not words or words[0] not in RELEASED_FLAGS:
        return list(words)
    releases = [names.split() for names in RELEASED_FLAGS[words[0]]]
    end = words.index("--") if "--" in words else len(words)
    return [*(_spelled_out(word, releases) for word in words[:end]), *words[end:]]


def _spelled_out(word: str, releases: list[list[str]]) -> str:
    if not word.startswith("--"):
        return word
    prefix, equals, value = word.removeprefix("--").partition("=")
    if any(prefix in names for names in releases):
        return word
    for names in releases:
        matches = [name for name in names if name.startswith(prefix)]
        if len(matches) == 1:
            return f"--{matches[0]}{equals}{value}"
        if matches:
            break  # argparse says that it is ambiguous
    return word

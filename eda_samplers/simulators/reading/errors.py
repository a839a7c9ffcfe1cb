"""Recognizes a simulator's own reports that something went wrong."""

import re

from .text import SHOWN, Line, Text

EXAMINED = 1000  # characters of a line
SEARCHED_LINES = 200  # the last ones of a stream, in which the cause of a failure is looked for
EXCERPT_LINES = 12

# ngspice says these, mostly on standard error, and then may measure the part that it got and exit with 0.
_NGSPICE_REPORTS = (
    " simulation(s) aborted",
    "Simulation interrupted due to error!",
    "doAnalyses: ",
    "PSS analysis aborted",
)
_ERROR_START = re.compile(r"\W*(\w*(error|exception)|fatal|traceback|panic|abort(ed|ing)?|failed)\b", re.IGNORECASE)
_ERROR_WORDS = re.compile(
    r"\b(\w*(error|exception)|fatal|abort\w*|fail\w*|warning|cannot|could not|unable|invalid|singular|diverge[ds]"
    r"|(no|not) converge\w*|segmentation|killed|timed out)\b",
    re.IGNORECASE,
)
# An error can be a quantity too: "rms error = 0.25". But "Error: 12" is a code.
_ERROR_AS_QUANTITY = re.compile(
    r"error\w*\s*(=\s*[+-]?[\d.]|(:|is|of)?\s*[+-]?(\d*\.\d|\d+e|0\s*$))|(?<=\w[ _])error\s*:?\s*\d+$", re.IGNORECASE
)
_CAUSE_WORDS = re.compile(r"no such|not found|denied|undefined|unknown|signal|can't|out of memory", re.IGNORECASE)
_UNMISTAKABLE = re.compile(r"ERROR|FATAL|(?i:^\W*(error|fatal)\b|\berror: |no such|not found)")
_MERE_NOTICE = re.compile(r"\W*(warning|note|traceback)\b|\s*(File \"|raise )", re.IGNORECASE)
_NOT_CONVERGED = re.compile(
    r"(\bnot|n't|\bnever)[ _]+(yet |fully |been )?converged?\b|\b(un|non-?)converged\b|\bnon-?convergence\b"
    r"|\b(fail(ed|s|ure)?|unable) to converge\b|\b(no|without) convergence\b"
    r"|\bconvergence:? +(\w+ ){0,3}(failed|failure|not (been )?(achieved|reached|attained|met|satisfied))\b"
    r"|\bconverged\W{1,4}(false|no)\s*([,;}]|$)|(?<!not )\bdiverged\b",
    re.IGNORECASE,
)
_COUNTED_AS_NONE_BEFORE = re.compile(r"(^|[,;:(])\s*(0|no|none|zero) (\w+ ){0,2}$", re.IGNORECASE)
_COUNTED_AS_NONE_AFTER = re.compile(
    r"( \w+)?[\"']?\s*[=:]\s*(0|false|no|none)\s*([,;}]|$)| (problem|issue|error|failure|warning|difficult)",
    re.IGNORECASE,
)
_CONVERGED = re.compile(r"\bconverged\b|\bconvergence (achieved|reached)", re.IGNORECASE)
_CRASH = re.compile(
    r"(?i:\b(segmentation (fault|violation)|floating point exception|bus error|illegal instruction)\b(?!\W+0$)"
    r"|\(core dumped\)|(?<!no )\bfatal error detected|^\W*error termination|^forrtl: severe)"
    r"|(^|: +\d+ )(Killed|Aborted|Terminated)($|: \d|  )"
)
_TROUBLE = re.compile(
    r"^\W*(ERROR|FATAL)\b(?!\s*=)|FOAM FATAL|MPI_ABORT|Program received signal|Traceback \(most recent call last\)"
    r"|(?i:^\W*(fatal )?error ?:|\bmax(imum|\.)? (number of )?iterations (\w+ ){0,2}(reached|exceeded)"
    r"|\b(reached|exceeded) (the )?max(imum|\.)? (number of )?iterations)"
)
_FAILED_MEASUREMENT = re.compile(r"\s*\.?meas(?:ure)? +\w+ +(\S+) .*failed!", re.IGNORECASE)
_PYTHON_WARNING = re.compile(r"\wWarning: ")


def is_error(line: str) -> bool:
    """Return whether a line has the words of an error or a warning."""
    return _ERROR_WORDS.search(_ERROR_AS_QUANTITY.sub(" ", line[:EXAMINED])) is not None


def starts_as_error(line: str) -> bool:
    """Return whether a line is an error message beyond doubt, which "failed: 0" is not."""
    start = _ERROR_START.match(line[:EXAMINED])
    return start is not None and is_error(line) and not _COUNTED_AS_NONE_AFTER.fullmatch(line, start.end())


def is_crash(line: str) -> bool:
    """Return whether a line is the report of a shell or a runtime library that a program has died."""
    return _CRASH.search(line[:EXAMINED].strip()) is not None


def reported_trouble(text: Text) -> str | None:
    """Return a line near the end that reports a crash, an error or a limit of iterations."""
    for line in text.last_lines(SEARCHED_LINES):
        start = line[:EXAMINED]
        if start.startswith("Traceback (most") and is_error(text.last_text):
            return text.last_text[:SHOWN]
        report = _TROUBLE.search(_ERROR_AS_QUANTITY.sub(" ", start))
        if is_crash(start) or (report and not _COUNTED_AS_NONE_AFTER.match(start, report.end())):
            return line.strip()[:SHOWN]
    return None


def failed_measurements(text: Text) -> dict[str, str]:
    """Return ngspice's report of each measurement that failed, by its name in lower case, with any reason."""
    reports = {}
    lines = [line.strip()[:SHOWN] for line in text.last_lines(SEARCHED_LINES)]
    for previous, line in zip(["", *lines], lines, strict=False):
        match = _FAILED_MEASUREMENT.match(line)
        if match:
            reports[match[1].lower()] = f"{previous!r}, {line!r}" if previous.startswith("Error") else repr(line)
    return reports


def says_not_converged(line: str) -> bool:
    """Return whether a line says that a solver did not converge, and not just that none failed to."""
    line = line[:EXAMINED].strip()
    match = _NOT_CONVERGED.search(line)
    if match is None or _PYTHON_WARNING.search(line):  # a library warns of some inner fit, and goes on
        return False
    if _COUNTED_AS_NONE_BEFORE.search(line[: match.start()]):
        return False
    return _COUNTED_AS_NONE_AFTER.match(line, match.end()) is None


def unresolved_nonconvergence(text: Text, after: int) -> str | None:
    """Return a line near the end, and below the line number `after`, that says so and that no later one takes back."""
    last_lines = text.tail.rsplit("\n", SEARCHED_LINES)[-SEARCHED_LINES:]
    for distance, line in enumerate(reversed(last_lines)):
        if says_not_converged(line):
            return line.strip()[:SHOWN] if text.last_line.number - distance > after else None
        if _CONVERGED.search(line[:EXAMINED]):
            break
    return None


def aborted_analysis(text: Text) -> Line | None:
    """Return the first line in which ngspice reports that it gave up an analysis."""
    for block in text.blocks():
        places = [block.text.find(report, block.start) for report in _NGSPICE_REPORTS]
        found = [place for place in places if 0 <= place < block.end]
        if found:
            return block.line_at(min(found))
    return None


def likely_cause(errors: Text, output: Text) -> str:
    """Return the line that best explains a failure. The first error message is the cause, and later ones follow."""
    if "Traceback (most recent call last)" in errors.tail and is_error(errors.last_text):
        return errors.last_text[:SHOWN]
    complaint = "" if _MERE_NOTICE.match(errors.last_text) else errors.last_text
    causes = [*_error_messages(errors), complaint, *_error_messages(output), errors.last_text, output.last_text]
    return next((cause[:SHOWN] for cause in causes if cause), "")


def excerpt(text: Text) -> list[str]:
    """Return the first error messages of a stream, and its last lines."""
    last = [line.rstrip()[:SHOWN] for line in text.last_lines(EXCERPT_LINES)]
    shown = {line.strip() for line in last}
    earlier = [message for message in _error_messages(text) if message not in shown][: EXCERPT_LINES // 2]
    return [*earlier, "...", *last] if earlier else last


def _error_messages(text: Text) -> list[str]:
    """Return the different error messages among the first and the last lines, with the unmistakable ones first."""
    head = next(text.blocks()).text.split("\n", SEARCHED_LINES)[:SEARCHED_LINES]
    lines = [line[:SHOWN].strip() for line in [*head, *text.last_lines(SEARCHED_LINES)] if line.strip()]
    messages = []
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        if (is_error(line) or _CAUSE_WORDS.search(line)) and not _MERE_NOTICE.match(line):
            messages.append(f"{line} {following}" if line.endswith(":") else line)
    return sorted(dict.fromkeys(messages), key=lambda message: not _UNMISTAKABLE.search(message))

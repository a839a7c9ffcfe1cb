"""The status command."""

from argparse import Namespace

from ...loading import load
from ...report.text import advice_lines
from ...sheets.output import as_json, write
from ...study.findings import findings
from ...study.history import with_history


def status(flags: Namespace) -> None:
    driver = load(flags.run).internals
    record = with_history(driver.record)
    facts = findings(driver)
    if flags.json:
        return write(as_json(facts), None)
    write("".join(f"{line}\n" for section in advice_lines(record, facts) for line in section), None)

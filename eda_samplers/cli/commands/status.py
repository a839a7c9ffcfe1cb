"""The status command."""

from argparse import Namespace

from ...report.data import status_data
from ...report.text import status_text
from ...study.study import Study
from ..arguments.values import assigned_once
from ..output import as_json, print_text


def status(flags: Namespace) -> None:
    findings = Study.read(flags.run).focused(assigned_once(flags.fixed, "--fixed")).findings()
    if flags.json:
        print_text(as_json(status_data(findings)))
    else:
        print_text(status_text(findings))

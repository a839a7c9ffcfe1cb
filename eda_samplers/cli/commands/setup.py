"""The commands that start a run and change it."""

import re
import sys
from argparse import Namespace
from dataclasses import replace

from ...common.wording import counted
from ...report.changes import bounds_advice, change_lines, goals_line
from ...report.roles import table_lines
from ...simulators.memory import declare
from ...space.rules import AtMost
from ...study.related import add_related
from ...study.setup.change import ChangeRequest, change_run
from ...study.setup.column_flags import ColumnFlags
from ...study.setup.description import Description
from ...study.setup.edits import Declaration, SpaceEdits
from ...study.setup.entries import read_bounds_entry, read_direction
from ...study.setup.rule_text import read_limit
from ...study.setup.space_file import read_space_file
from ...study.setup.start import NewRun, StartRequest, prepare_run
from ...study.setup.words import Assignment, literal
from ...study.study import Study
from ..arguments.reading import reading_options
from ..arguments.values import assigned_once
from ..output import notify, print_text
from .tell import rows_summary


def init(flags: Namespace) -> None:
    request = StartRequest(
        space_file=flags.space,
        stated=_stated_description(flags),
        edits=_space_edits(flags),
        source=flags.source,
        columns=_column_flags(flags),
        reading=reading_options(flags),
    )
    for name, condition in request.edits.conditions.items():
        if not condition:
            raise ValueError(f"--when {name}: expected a parameter's name, and then OTHER=VALUE")
    run = prepare_run(flags.run, request)
    declare(run.study, run.description.simulator)
    notify(run.notices)
    notify(add_related(run.study, flags.related or (), request.reading))
    if not flags.dry_run:
        run.save(flags.write_space)
    if run.verdicts or flags.dry_run:
        print_text("".join(f"{line}\n" for line in _summary(run)))
    parameters = counted(len(run.parameters), "parameter")
    if flags.dry_run:
        print(f"Nothing was created. Without --dry-run, {flags.run} would have {parameters}.", file=sys.stderr)
    else:
        print(f"Started {flags.run} with {parameters}. Next: eda-samplers ask", file=sys.stderr)


def change(flags: Namespace) -> None:
    flagged = _shared_description(flags)
    if flags.no_constraints:
        flagged = replace(flagged, clears_limits=True)
    if flags.no_thresholds:
        flagged = replace(flagged, thresholds=flagged.thresholds or {})
    if flags.no_outcome_bounds:
        flagged = replace(flagged, bounds=flagged.bounds or ())
    request = ChangeRequest(
        stated=read_space_file(flags.space).overridden_by(flagged),
        edits=_space_edits(flags),
        fill=assigned_once(flags.fill, "--fill"),
        drop_rules=flags.no_rules,
        related=flags.related or (),
        drop_related=flags.no_related,
        reading=reading_options(flags),
    )
    with Study.editing(flags.run) as study:
        changed = change_run(study, request)
        declare(study, request.stated.simulator)
    notify(changed.notices)
    print_text(f"Every result is kept: {study.result_count} in all, {changed.outside} now outside the space\n")
    lines = change_lines(changed.before, changed.after)
    if request.stated.simulator is not None:
        lines.append("replaced the simulator's declarations")
    print_text("".join(f"{line}\n" for line in lines))


def _shared_description(flags: Namespace) -> Description:
    """Return what the flags that both `init` and `change` have say about the goals and the sheets."""
    objectives = assigned_once(flags.objective, "--objective")
    thresholds = assigned_once(flags.threshold, "--threshold")
    ends = _unescaped(flags.outcome_bounds)
    assigned_once([(name, f"{low} to {high}") for name, low, high in ends], "--outcome-bounds")
    return Description(
        candidates=flags.candidates,
        descriptors=assigned_once(flags.descriptors, "--descriptors"),
        maximize=flags.maximize,
        objectives={name: read_direction(name, literal(text)) for name, text in objectives.items()} or None,
        thresholds={name: literal(text) for name, text in thresholds.items()} or None,
        limits=tuple(map(read_limit, flags.constraint or ())),
        bounds=tuple(read_bounds_entry(name, [literal(low), literal(high)]) for name, low, high in ends) or None,
    )


def _stated_description(flags: Namespace) -> Description:
    """Return what the flags of `init` say about the goals and the settings."""
    return replace(
        _shared_description(flags),
        result=flags.result_column,
        algorithm=flags.algorithm,
        preset=flags.preset,
        seed=flags.seed,
        budget=flags.budget,
        options={name: literal(text) for name, text in flags.option or ()},
    )


def _column_flags(flags: Namespace) -> ColumnFlags:
    """Return what the flags say about the columns of a sheet."""
    return ColumnFlags(
        roles=assigned_once(flags.role, "--role"),
        ignored=flags.ignore or (),
        mixtures=flags.mixture or (),
        blank_is_zero=flags.blank_is_zero or (),
        errors=flags.stderr_column or (),
    )


def _space_edits(flags: Namespace) -> SpaceEdits:
    """Return what the flags say about the space."""
    try:
        at_most = [AtMost(literal(count), names) for count, *names in _unescaped(flags.at_most)]
    except TypeError as error:
        raise ValueError(str(error)) from None
    return SpaceEdits(
        declarations=[Declaration(kind, name, tuple(words)) for kind, name, *words in _unescaped(flags.parameters)],
        steps=assigned_once([(name, step) for name, step in _unescaped(flags.step)], "--step"),
        conditions={name: _condition(name, words) for name, *words in flags.when or ()},
        rules=flags.rule or (),
        forbidden=flags.forbid or (),
        at_most=at_most,
    )


def _unescaped(occurrences: list[list[str]] | None) -> list[list[str]]:
    """Return the words of each use of a flag, without the space that keeps a word like " -logP" from being a flag."""
    return [[re.sub(r"^ -", "-", word) for word in words] for words in occurrences or ()]


def _condition(name: str, words: list[str]) -> list[Assignment]:
    if not all("=" in word for word in words):
        raise ValueError(f"--when {name}: expected a parameter's name, and then OTHER=VALUE")
    parts = [word.partition("=") for word in words]
    return [(other, text) for other, _, text in parts]


def _summary(run: NewRun) -> list[str]:
    """Return the goals, the role of each column, and what became of the rows."""
    lines = [goals_line(run.goals)]
    if not run.is_direction_stated:
        lines[0] += " (if larger is better, start again with --maximize)"
    lines += table_lines(run.verdicts, run.parameters, declared=run.description.parameters)
    if any(verdict.doubts for verdict in run.verdicts.values()):
        lines.append("A ? marks a doubt: if it applies, start again with its flag. --ignore makes any column a note.")
    lines += bounds_advice(run.suggested_bounds, run.goals)
    if run.told is not None:
        lines.append(rows_summary(run.told))
    return lines

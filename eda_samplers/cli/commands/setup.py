"""The commands that start a run and change it."""

import sys
from argparse import Namespace

from ...common.wording import counted, written
from ...space.parameters import Categorical, Int, Ordinal, Parameter
from ...space.rules import AtMost, Linear
from ...study.setup.change import ChangeRequest, change_run
from ...study.setup.description import Description
from ...study.setup.edits import Declaration, SpaceEdits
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
        ignored=flags.ignore or (),
        reading=reading_options(flags),
    )
    run = prepare_run(flags.run, request)
    notify(run.notices)
    run.save(flags.write_space)
    if run.notes is not None:
        has_direction = flags.maximize is not None or flags.objective or flags.space
        print_text("".join(f"{line}\n" for line in _description(run, has_direction)))
    width = len(run.description.parameters)
    print(f"Started {flags.run} with {counted(width, 'parameter')}. Next: eda-samplers ask", file=sys.stderr)


def change(flags: Namespace) -> None:
    request = ChangeRequest(
        stated=read_space_file(flags.space).overridden_by(Description(candidates=flags.candidates)),
        edits=_space_edits(flags),
        fill=assigned_once(flags.fill, "--fill"),
        drop_rules=flags.no_rules,
        reading=reading_options(flags),
    )
    with Study.editing(flags.run) as study:
        changed = change_run(study, request)
    notify(changed.notices)
    print_text(f"Every result is kept: {study.result_count} in all, {changed.outside} now outside the space\n")


def _stated_description(flags: Namespace) -> Description:
    """Return what the flags of `init` say about the goals and the settings."""
    thresholds = {name: literal(text) for name, text in assigned_once(flags.threshold, "--threshold").items()}
    return Description(
        candidates=flags.candidates,
        result=flags.result_column,
        maximize=flags.maximize,
        objectives=assigned_once(flags.objective, "--objective") or None,
        thresholds=thresholds or None,
        limits=tuple(map(read_limit, flags.constraint or ())),
        algorithm=flags.algorithm,
        preset=flags.preset,
        seed=flags.seed,
        budget=flags.budget,
        options={name: literal(text) for name, text in flags.option or ()},
    )


def _space_edits(flags: Namespace) -> SpaceEdits:
    """Return what the flags say about the space."""
    try:
        at_most = [AtMost(literal(count), names) for count, *names in flags.at_most or ()]
    except TypeError as error:
        raise ValueError(str(error)) from None
    return SpaceEdits(
        declarations=[Declaration(kind, name, tuple(words)) for kind, name, *words in flags.parameters or ()],
        steps=assigned_once(flags.step, "--step"),
        conditions={name: _condition(name, words) for name, *words in flags.when or ()},
        rules=flags.rule or (),
        forbidden=flags.forbid or (),
        at_most=at_most,
    )


def _condition(name: str, words: list[str]) -> list[Assignment]:
    if not words or not all("=" in word for word in words):
        raise ValueError(f"--when {name}: expected a parameter's name, and then OTHER=VALUE")
    parts = [word.partition("=") for word in words]
    return [(other, text) for other, _, text in parts]


def _description(run: NewRun, has_direction: bool) -> list[str]:
    goals = run.is_maximized.items()
    lines = [", ".join(f"{'maximizing' if is_maximized else 'minimizing'} {name}" for name, is_maximized in goals)]
    if not has_direction:
        lines[0] += " (if larger is better, start again with --maximize)"
    for name, parameter in run.description.parameters.items():
        lines.append(f"  {name}: {_parameter_text(parameter)}")
    for rule in run.description.rules or ():
        if isinstance(rule, Linear) and rule.low == rule.high and set(rule.coefficients.values()) == {1}:
            lines.append(f"  mixture: {' + '.join(rule.coefficients)} = {written(rule.low)}")
    for heading, reason in (run.notes or {}).items():
        lines.append(f"  {heading}: kept as a note ({reason})")
    if run.told is not None:
        lines.append(rows_summary(run.told))
    return lines


def _parameter_text(parameter: Parameter) -> str:
    if isinstance(parameter, Categorical):
        text = "one of " + ", ".join(map(written, parameter.choices))
    elif isinstance(parameter, Ordinal):
        text = "one of " + ", ".join(map(written, parameter.levels))
    else:
        text = f"{written(parameter.low)} to {written(parameter.high)}"
        if isinstance(parameter, Int) and parameter.step == 1:
            text += ", whole numbers"
        elif parameter.step:
            text += f" in steps of {written(parameter.step)}"
    if not isinstance(parameter, Categorical) and parameter.log:
        text += ", on a log scale"
    for parent, values in (parameter.when or {}).items():
        listed = values if isinstance(values, list) else [values]
        text += f", only if {parent} is {' or '.join(map(written, listed))}"
    return text

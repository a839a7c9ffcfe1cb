"""The commands that start a run and change it."""

import os
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from ...common.wording import counted, written
from ...optimizer import Optimizer
from ...record.goals import Limit
from ...sheets.files import read_table
from ...sheets.inference import infer
from ...sheets.output import refuse_to_overwrite, write
from ...sheets.table import Layout
from ...storage.files import locked
from ...study.editing import editing
from ...study.setup.settings import changed_space, described_run, new_run
from ...study.setup.space_file import to_toml
from .tell import read_results, summary, tell_table


def init(flags: Namespace) -> None:
    if flags.source == "-":
        raise ValueError("--from needs a file, since it is read twice")
    settings = described_run(flags)
    sheet = flags.source or (None if settings["parameters"] else settings.get("candidates"))
    notes = {} if sheet is None else _infer(settings, settings.get("candidates", sheet), flags)
    optimizer = new_run(settings, flags)
    told = _tell_source(optimizer, flags) if flags.source else ""
    with locked(flags.run):
        refuse_to_overwrite(flags.run)
        if flags.write_space:
            refuse_to_overwrite(flags.write_space)
            if "candidates" in settings:
                settings["candidates"] = os.path.relpath(
                    settings["candidates"], os.path.dirname(flags.write_space) or "."
                )
            write(to_toml({key: value for key, value in settings.items() if value != []}), flags.write_space)
        optimizer.save(flags.run)
    if sheet is not None:
        print("\n".join(_description(optimizer, settings, notes, flags)) + "\n" + told, end="")
    width = optimizer.internals.record.space.width
    print(f"Started {flags.run} with {counted(width, 'parameter')}. Next: eda-samplers ask", file=sys.stderr)


def _infer(settings: dict[str, Any], path: str, flags: Namespace) -> dict[str, str]:
    """Add the sheet's parameters and mixture to the settings. Returns why each other column is no parameter."""
    has_results = "candidates" not in settings
    results = list(settings.get("objectives", ["result"]))
    limits = [Limit(name, None, None) for name in settings["constraints"]]
    aliases = {"value": "result"} if results == ["result"] else {}
    layout = Layout([], results, limits, aliases, is_open=True) if has_results else Layout([], [], [], {}, is_open=True)
    try:
        table = read_table(path, layout, [], flags.encoding, flags.sheet)
        given = {*settings["parameters"], *results, *settings["constraints"]}
        inferred = infer(table, flags, given, has_steps=has_results)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not inferred.parameters and not settings["parameters"]:
        raise ValueError(f"{path}: no column looks like a parameter: {inferred.notes or 'it has no rows'}")
    settings["parameters"] = inferred.parameters | settings["parameters"]
    settings["rules"] = [*settings.get("rules", []), *inferred.rules]
    return inferred.notes


def _tell_source(optimizer: Optimizer, flags: Namespace) -> str:
    telling = Namespace(**vars(flags) | {"file": flags.source, "percent": flags.percent or "number"})
    vars(telling).update(ignore_ids=True, outside=True, correct=False, replicate=False)
    layout = Layout.of(optimizer.internals.record)
    table = read_results(optimizer.internals.record, layout, telling)
    return summary(tell_table(optimizer, layout, table, telling)).partition(";")[0] + "\n"


def _description(optimizer: Optimizer, settings: dict[str, Any], notes: dict[str, str], flags: Namespace) -> list[str]:
    objectives = optimizer.internals.record.goals.objectives
    goals = zip(objectives.maximize, objectives.labels("result"), strict=True)
    lines = [", ".join(f"{'maximizing' if up else 'minimizing'} {name}" for up, name in goals)]
    if flags.maximize is None and not (flags.objective or flags.space):
        lines[0] += " (if larger is better, start again with --maximize)"
    for name, entry in settings["parameters"].items():
        if "low" in entry:
            text = f"{written(entry['low'])} to {written(entry['high'])}"
            text += (
                f" in steps of {written(entry['step'])}" if "step" in entry else ", whole numbers" * ("type" in entry)
            )
        else:
            text = "one of " + ", ".join(map(written, entry.get("choices", entry.get("levels"))))
        text += ", on a log scale" * ("log" in entry)
        text += "".join(
            f", only if {key} is {' or '.join(map(written, np.ravel(each).tolist()))}"
            for key, each in entry.get("when", {}).items()
        )
        lines.append(f"  {name}: {text}")
    for rule in settings["rules"]:
        if "linear" in rule and rule.get("low") == rule.get("high") and set(rule["linear"].values()) == {1}:
            lines.append(f"  mixture: {' + '.join(rule['linear'])} = {written(rule['low'])}")
    return lines + [f"  {heading}: kept as a note ({reason})" for heading, reason in notes.items()]


def change(flags: Namespace) -> None:
    with editing(flags.run) as optimizer:
        record = optimizer.internals.record
        try:
            bounds, arguments, notes = changed_space(record.space, flags)
            optimizer.change_space(bounds, **arguments)
        except TypeError as error:
            raise ValueError(str(error)) from None
        record.candidate_notes = record.candidate_notes if notes is None else notes
        Layout.of(record)
        optimizer.save(flags.run)
    outside = np.count_nonzero(~record.space.inside(record.told.rows))
    print(f"Every result is kept: {record.evaluations} in all, {outside} now outside the space")

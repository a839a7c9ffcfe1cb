"""A run's goals in words, and what `change` has changed."""

from collections.abc import Mapping, Sequence

from ..common.wording import counted, written
from ..record.goals import Goals, Limit, Target
from ..sheets.roles.verdicts import flag_text
from ..space import Space
from ..space.parameters import Categorical
from ..space.rules import rule_text
from ..study.setup.change import Setup
from .roles import parameter_text
from .text import EXACT_DIGITS, limit_text


def goals_line(goals: Goals) -> str:
    """Return the objectives, such as "maximizing yield, aiming at pH = 7"."""
    return ", ".join(_objectives(goals).values())


def bounds_advice(suggested: Sequence[Limit], goals: Goals) -> list[str]:
    """Return the lines that suggest these bounds, with flags that keep those that were declared."""
    if not suggested:
        return []
    flags = [("--outcome-bounds", bound.name, *map(written, bound.interval)) for bound in (*goals.bounds, *suggested)]
    guess = "; ".join(f"{bound.name} is always {limit_text(bound)}" for bound in suggested)
    return [f"If {guess}, predictions can respect that. Give `init` or `change`: {flag_text(flags)}"]


def change_lines(before: Setup, after: Setup) -> list[str]:
    """Return a line for each thing that was added, changed or dropped."""
    lines = _differences("parameter", _parameters(before.space), _parameters(after.space))
    lines += _differences("rule", _rules(before.space), _rules(after.space))
    old_list, new_list = (_candidates(setup.space) for setup in (before, after))
    if old_list != new_list:
        lines.append(f"changed candidates: {len(new_list - old_list)} added, {len(old_list - new_list)} dropped")
    lines += _descriptor_lines(before.space, after.space)
    old = before.goals
    new = after.goals
    lines += _differences("objective", _objectives(old), _objectives(new))
    lines += _differences("threshold", _thresholds(old), _thresholds(new))
    lines += _differences("constraint", _ranges(old.limits), _ranges(new.limits))
    lines += _differences("outcome bounds", _ranges(old.bounds), _ranges(new.bounds))
    lines += _differences("related study", *({name: name for name in each.related} for each in (before, after)))
    if before.budget != after.budget:
        lines.append(f"changed budget: {counted(after.budget or 0, 'evaluation')} (was {before.budget or 'none'})")
    return lines or ["the space and the goals are as they were"]


def _differences(kind: str, before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """Compare the descriptions of some things, by their names."""
    lines = []
    for name, text in after.items():
        if name not in before:
            lines.append(f"added {kind}: {text}")
        elif text != before[name]:
            lines.append(f"changed {kind}: {text} (was {before[name]})")
    return lines + [f"dropped {kind}: {text}" for name, text in before.items() if name not in after]


def _parameters(space: Space) -> dict[str, str]:
    return {name: f"{name}, {parameter_text(each)}" for name, each in zip(space.names, space.parameters, strict=True)}


def _candidates(space: Space) -> set[tuple[object, ...]]:
    if space.candidates is None:
        return set()
    return {tuple(point.values()) for point in space.to_dicts(space.candidates)}


def _descriptor_lines(before: Space, after: Space) -> list[str]:
    old = dict(zip(before.names, before.parameters, strict=True))
    lines = []
    for name, parameter in zip(after.names, after.parameters, strict=True):
        earlier = old.get(name)
        if not (isinstance(parameter, Categorical) and isinstance(earlier, Categorical)):
            continue
        if (parameter.choices, parameter.when) == (earlier.choices, earlier.when) and parameter != earlier:
            lines.append(f"changed descriptors: {name}")
    return lines


def _rules(space: Space) -> dict[str, str]:
    return {text: text for text in map(rule_text, space.rules)}


def _objectives(goals: Goals) -> dict[str, str]:
    texts = {}
    for name, direction in zip(goals.objectives.outcomes, goals.objectives.directions, strict=True):
        if isinstance(direction, Target):
            texts[name] = f"aiming at {name} = {written(direction.value, EXACT_DIGITS)}"
        else:
            texts[name] = f"{direction}imizing {name}"
    return texts


def _thresholds(goals: Goals) -> dict[str, str]:
    pairs = zip(goals.objectives.outcomes, goals.objectives.thresholds, strict=False)
    return {name: f"{name}, {written(float(value), EXACT_DIGITS)}" for name, value in pairs if value is not None}


def _ranges(ranges: Sequence[Limit]) -> dict[str, str]:
    return {each.name: f"{each.name} {limit_text(each)}" for each in ranges}

"""The table in which `init` shows what each column of a sheet has become."""

from collections.abc import Collection, Iterator, Mapping

from ..common.wording import written
from ..sheets.roles.verdicts import Role, Verdict, flag_text
from ..space.parameters import Categorical, Int, Ordinal, Parameter

MOST_SHOWN = 100  # of a parameter's values
_ROLE_WIDTH = max(len(role.value) for role in Role)


def table_lines(
    verdicts: Mapping[str, Verdict], parameters: Mapping[str, Parameter], declared: Collection[str]
) -> Iterator[str]:
    """Yield a line for each column and for each parameter that is no column, and one below it for each doubt."""
    rows = dict(verdicts)
    for name, parameter in parameters.items():
        role = Role.CONDITIONAL if parameter.when else Role.SETTING
        if name not in rows:
            rows[name] = Verdict(role, "as you asked" if name in declared else "from the list")
        elif not rows[name].role.is_searched:
            rows[name] = Verdict(role, "it names the candidates")
    for name, verdict in verdicts.items():
        if verdict.role.is_searched and name not in parameters:
            rows[name] = Verdict(Role.DERIVED, "from the list", verdict.doubts, source="each candidate")
    yield f"  {'role':{_ROLE_WIDTH}}  column: what it becomes (why)"
    for name, verdict in rows.items():
        becomes = parameter_text(parameters[name]) if name in parameters else _use(verdict)
        if verdict.blank_is_zero:
            becomes += ", and zero where it is empty"
        yield _printable(f"  {verdict.role.value:{_ROLE_WIDTH}}  {name}: {becomes} ({verdict.reason})")
        for doubt in verdict.doubts:
            yield _printable(f"  {'':{_ROLE_WIDTH}}    ? {doubt.case}: ") + flag_text(doubt.flags)


def _printable(text: str) -> str:
    """Return text with a space for each line break or control character that a cell may have."""
    return "".join(character if character.isprintable() else " " for character in text)


def _use(verdict: Verdict) -> str:
    """Say what is done with a column that is not searched."""
    if verdict.role == Role.OUTCOME:
        return "measured"
    if verdict.role == Role.ERROR and verdict.source is not None:
        return f"the standard error of {verdict.source}"
    if verdict.role == Role.DERIVED and verdict.source is not None:
        return f"a property of {verdict.source}"
    return "kept as a note"


def parameter_text(parameter: Parameter) -> str:
    """Return a parameter's values in words, such as "40 to 110 in steps of 5"."""
    if isinstance(parameter, Categorical):
        text = f"one of {_values(parameter.choices, ', ')}"
    elif isinstance(parameter, Ordinal):
        text = f"one of {_values(parameter.levels, ', ')}"
    else:
        text = f"{written(parameter.low)} to {written(parameter.high)}"
        if isinstance(parameter, Int) and parameter.step == 1:
            text += ", whole numbers"
        elif parameter.step:
            text += f" in steps of {written(parameter.step)}"
    if not isinstance(parameter, Categorical) and parameter.log:
        text += ", on a log scale"
    for parent, values in (parameter.when or {}).items():
        text += f", only if {parent} is {_values(values if isinstance(values, list) else [values], ' or ')}"
    return text


def _values(values: list[object] | tuple[object, ...], separator: str) -> str:
    words = [written(value) or "(empty)" for value in values[:MOST_SHOWN]]
    if len(values) > MOST_SHOWN:
        words.append(f"{len(values) - MOST_SHOWN} more")
    return separator.join(words)

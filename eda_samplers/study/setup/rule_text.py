"""Rules as people write them: `water + 2 * oil <= 1`, `0.2 <= a - b <= 0.5`, `start <= stop - 5`."""

import math
import re

from ...record.goals import Limit
from ...space.rules import Linear

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_COMPARISON = r"<=|>=|==?|≤|≥"


def read_linear(text: str, names: list[str]) -> Linear:
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    term = re.compile(rf"\s*([+-]?)\s*(?:(?:({_NUMBER})\s*\*?\s*)?({known})(?!\w)|({_NUMBER}))\s*")
    sides: list[dict[str, float]] = [{}]  # by name, with the constant under ""
    signs, position = [], 0
    while True:
        if not (match := term.match(text, position)) or (sides[-1] and not match[1]):
            hint = f"expected sums of {', '.join(names)[:200]} and numbers, joined by <=, >= or ="
            raise ValueError(f"the rule {text!r} cannot be read from {text[position:]!r} on: {hint}")
        name, position = match[3] or "", match.end()
        sides[-1][name] = sides[-1].get(name, 0) + float(match[1] + (match[2] or match[4] or "1"))
        if comparison := re.compile(_COMPARISON).match(text, position):
            signs.append({"≤": "<", "≥": ">"}.get(comparison[0], comparison[0][0]))
            sides, position = [*sides, {}], comparison.end()
        elif position == len(text):
            break
    if len(signs) == 1:
        terms = {name: sides[0].get(name, 0) - sides[1].get(name, 0) for name in sides[0] | sides[1]}
        limit = 0 - terms.pop("", 0)
        return Linear(terms, -math.inf if signs[0] == "<" else limit, math.inf if signs[0] == ">" else limit)
    if signs not in (["<", "<"], [">", ">"]) or sides[0].keys() | sides[2].keys() != {""}:
        raise ValueError(f"the rule {text!r} needs one <=, >= or =, or the form LOW <= SUM <= HIGH")
    shift, (low, high) = sides[1].pop("", 0), (sides[0][""], sides[2][""])[:: 1 if signs[0] == "<" else -1]
    return Linear(sides[1], low - shift, high - shift)


def read_limit(text: str) -> Limit:
    """`impurity <= 2`, or `6 <= pH <= 8`."""
    names = [part.strip() for part in re.split(_COMPARISON, text) if not re.fullmatch(rf"\s*[+-]?{_NUMBER}\s*", part)]
    if len(names) != 1 or not re.search(_COMPARISON, text):
        raise ValueError(f"the constraint {text!r} must be like 'NAME <= 2' or '6 <= NAME <= 8'")
    rule = read_linear(text, names)
    low, high = sorted(end * rule.coefficients[names[0]] for end in (rule.low, rule.high))
    return Limit(names[0], low if math.isfinite(low) else None, high if math.isfinite(high) else None)

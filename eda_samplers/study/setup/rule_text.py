"""Reads rules as people write them: `water + 2 * oil <= 1`, `0.2 <= a - b <= 0.5`, `start <= stop - 5`."""

import math
import re
from dataclasses import dataclass, field

from ...record.goals import Limit
from ...space.rules import Linear

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_COMPARISON = re.compile(r"<=|>=|==?|≤|≥")
_OTHER_COMPARISON = re.compile(rf"^[+-]?{_NUMBER}\s*[<>]|[<>]\s*[+-]?{_NUMBER}$|!$")  # left over in a name
_STANDARD_FORM = {"≤": "<=", "≥": ">=", "==": "="}


@dataclass
class _Sum:
    """One side of a comparison."""

    coefficients: dict[str, float] = field(default_factory=dict)
    constant: float = 0.0

    def add(self, term: re.Match[str]) -> None:
        if term["name"] is None:
            self.constant += float(term["sign"] + term["constant"])
            return
        coefficient = float(term["sign"] + (term["factor"] or "1"))
        self.coefficients[term["name"]] = self.coefficients.get(term["name"], 0) + coefficient


def read_linear(text: str, names: list[str]) -> Linear:
    """Return the rule that a text states about the parameters with these names. Raises ValueError if there is none."""
    sides, comparisons = _parse(text, names)
    if len(comparisons) == 1:
        return _one_comparison(sides[0], comparisons[0], sides[1])
    if comparisons == [">=", ">="]:
        sides.reverse()
    is_chain = comparisons in (["<=", "<="], [">=", ">="])
    if not is_chain or sides[0].coefficients or sides[2].coefficients:
        raise ValueError(f"the rule {text!r} needs one <=, >= or =, or the form LOW <= SUM <= HIGH")
    low, middle, high = sides
    return Linear(middle.coefficients, low.constant - middle.constant, high.constant - middle.constant)


def _parse(text: str, names: list[str]) -> tuple[list[_Sum], list[str]]:
    """Return the sums in a text, and the comparisons between them."""
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    product = rf"(?:(?P<factor>{_NUMBER})\s*\*?\s*)?(?P<name>{any_name})(?!\w)"
    term_pattern = re.compile(rf"\s*(?P<sign>[+-]?)\s*(?:{product}|(?P<constant>{_NUMBER}))\s*")
    sides = [_Sum()]
    comparisons: list[str] = []
    position = 0
    needs_sign = False
    while True:
        term = term_pattern.match(text, position)
        if not term or (needs_sign and not term["sign"]):
            hint = f"expected sums of {', '.join(names)[:200]} and numbers, joined by <=, >= or ="
            raise ValueError(f"the rule {text!r} cannot be read from {text[position:]!r} on: {hint}")
        sides[-1].add(term)
        position = term.end()
        if position == len(text):
            return sides, comparisons
        comparison = _COMPARISON.match(text, position)
        needs_sign = comparison is None
        if comparison:
            comparisons.append(_STANDARD_FORM.get(comparison[0], comparison[0]))
            sides.append(_Sum())
            position = comparison.end()


def _one_comparison(left: _Sum, comparison: str, right: _Sum) -> Linear:
    coefficients = dict(left.coefficients)
    for name, coefficient in right.coefficients.items():
        coefficients[name] = coefficients.get(name, 0) - coefficient
    limit = right.constant - left.constant
    if comparison == "<=":
        return Linear(coefficients, high=limit)
    if comparison == ">=":
        return Linear(coefficients, low=limit)
    return Linear(coefficients, low=limit, high=limit)


def read_limit(text: str) -> Limit:
    """Return the limit that a text such as `impurity <= 2` or `6 <= pH <= 8` states. Raises ValueError if none."""
    parts = [part.strip() for part in _COMPARISON.split(text)]
    names = [part for part in parts if not re.fullmatch(rf"[+-]?{_NUMBER}", part)]
    if len(names) != 1 or len(parts) == 1 or _OTHER_COMPARISON.search(names[0]):
        raise ValueError(f"the constraint {text!r} must be like 'NAME <= 2' or '6 <= NAME <= 8'")
    (name,) = names
    rule = read_linear(text, names)
    sign = rule.coefficients[name]
    low, high = sorted([sign * rule.low, sign * rule.high])
    return Limit(name, low if math.isfinite(low) else None, high if math.isfinite(high) else None)

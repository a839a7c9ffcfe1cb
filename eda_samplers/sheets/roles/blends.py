"""Turns mixtures into parameters and rules."""

from collections.abc import Collection, Sequence

import numpy as np

from ...common.arrays import Array
from ...common.wording import counted, written
from ...space.parameters import Float
from ...space.rules import Linear
from . import headings
from .columns import DIGITS, Column, standardized
from .mixtures import WEIGHED, Mixture
from .ranges import MOST_STEPS
from .verdicts import Doubt, Role, Verdict, listed, not_searched

USUAL_TOTALS = (1, 100)


def part_verdicts(mixture: Mixture, with_blanks: Collection[str], left_out: Collection[str]) -> dict[str, Verdict]:
    """Return the verdict on each part.

    Args:
        with_blanks: The headings of the columns that have empty cells.
        left_out: The headings of those that the user said are no settings.
    """
    searched = [heading for heading in mixture.headings if heading not in left_out]
    reason = _reason(mixture)
    if 1 < len(searched) < len(mixture.parts):
        reason += f", so {' + '.join(searched)} <= {written(rule_of(mixture, searched).high)}"
    step = float(min(part.last_digit for part in mixture.parts))
    # A grid must be one that all parts share.
    has_grid = mixture.is_exact and mixture.total / step <= MOST_STEPS
    has_blanks = any(heading in with_blanks for heading in mixture.headings)
    verdicts = {}
    for part in mixture.parts:
        levels = _levels_without_slips(part, mixture)
        parameter = Float(levels[0], levels[-1], step=step if has_grid else None)
        is_last = bool(searched) and part.heading == searched[-1]
        verdicts[part.heading] = Verdict(
            Role.PART,
            reason=reason if is_last else "of a mixture",
            doubts=_doubts(mixture, searched, has_blanks) if is_last else (),
            parameter=parameter,
            blank_is_zero=has_blanks,
        )
    return verdicts


def _levels_without_slips(part: Column, mixture: Mixture) -> Array:
    """Return a part's levels but for those that only slips have, since any cell of such a row may be the typo."""
    suspect = np.setdiff1d(part.values[mixture.is_slip], part.values[~mixture.is_slip])
    levels = np.setdiff1d(part.levels, suspect)
    return levels if len(levels) > 1 else part.levels


def _reason(mixture: Mixture) -> str:
    reason = f"{_sum_text(mixture)} = {written(mixture.total)}"
    if mixture.is_rough:
        reason = f"{_sum_text(mixture)} is from {written(mixture.low)} to {written(mixture.high)}"
    elif not mixture.is_exact:
        reason += f" to within {written(mixture.misfit, 2)}"
    if mixture.slips:
        sums = np.sum([part.values[mixture.is_slip] for part in mixture.parts], axis=0)
        missed = listed([written(each) for each in np.unique(sums).tolist()])
        return f"{reason} in all but {counted(mixture.slips, 'row')}, where the sum is {missed}"
    return f"{reason} in every row"


def _doubts(mixture: Mixture, searched: Sequence[str], has_blanks: bool) -> tuple[Doubt, ...]:
    doubts = []
    is_plain = mixture.is_exact and not mixture.slips and mixture.total in USUAL_TOTALS
    if not is_plain or has_blanks:
        doubts.append(Doubt.other_role("if they need not add up", searched[-1], Role.SETTING))
    if len(searched) < len(mixture.parts):
        return tuple(doubts)
    if mixture.is_rough:
        total = written(_intended_total(mixture))
        case = f"if they must add up to {total} (a recipe more than {WEIGHED.tolerance:.0%} off is then never the best)"
        doubts.append(Doubt.of(case, "--rule", f"{_sum_text(mixture)} = {total}"))
    most_used = int(np.sum([part.values > 0 for part in mixture.parts], axis=0).max())
    if 1 < most_used < len(mixture.parts):
        case = f"to use at most {most_used} at once, as the sheet does"
        doubts.append(Doubt.of(case, "--at-most", str(most_used), *mixture.headings))
    return tuple(doubts)


def _intended_total(mixture: Mixture) -> float:
    """Return the roundest number among the sums of a rough mixture."""
    rounded = (float(f"{mixture.total:.{digits}g}") for digits in range(1, DIGITS))
    return next((total for total in rounded if mixture.low <= total <= mixture.high), mixture.total)


def _sum_text(mixture: Mixture) -> str:
    return " + ".join(mixture.headings)


def doubt_about_sum(mixture: Mixture) -> Doubt:
    """Return the doubt about settings whose sum varies much less than they do, though too much for a mixture."""
    rule = f"{mixture.low:.12g} <= {_sum_text(mixture)} <= {mixture.high:.12g}"
    return Doubt.of("if their sum must stay as it is in the sheet", "--rule", rule)


def rule_of(mixture: Mixture, searched: Sequence[str]) -> Linear:
    """Return the rule on the parts that are searched. If others make up the balance, the total is only a limit."""
    coefficients = dict.fromkeys(searched, 1)
    low = mixture.low if mixture.is_rough else mixture.total
    high = mixture.high if mixture.is_rough else mixture.total
    if len(searched) < len(mixture.parts):
        return Linear(coefficients, high=high)
    return Linear(coefficients, low, high)


def verdicts_if_no_recipe(
    mixture: Mixture, earlier: Sequence[Mixture], later: Collection[Column]
) -> dict[str, Verdict]:
    """Return verdicts on the parts if they are measured shares, or an earlier mixture in another unit."""
    later_headings = {column.heading for column in later}
    are_measured = all(part.heading in later_headings and part.is_scattered for part in mixture.parts)
    if are_measured or all(map(headings.names_a_measurement, mixture.headings)):
        reason = f"it looks like a measured share of {written(mixture.total)}"
        doubt = Doubt.of("if you mix them", "--mixture", *mixture.headings)
        return {heading: Verdict(Role.OUTCOME, reason, (doubt,)) for heading in mixture.headings}
    own = standardized(np.column_stack([part.values for part in mixture.parts]))
    for other in earlier:
        if len(other.parts) == len(mixture.parts):
            correlations = own.T @ standardized(np.column_stack([part.values for part in other.parts]))
            if (correlations.max(1) > 0.98).all():
                reason = f"it is the mixture of {listed(other.headings)} in another unit"
                return {heading: not_searched(Role.DERIVED, reason, heading) for heading in mixture.headings}
    return {}

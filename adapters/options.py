"""An algorithm's options, as the adapters take them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from eda_samplers.algorithms.arguments import (
    Arguments,
    CopulaEDAOptions,
    EMSTDAOptions,
    ESTDAOptions,
    GaussianEDAOptions,
    PBILOptions,
    ScreeningEDAOptions,
    TAMEDAOptions,
)
from eda_samplers.common.options import resolve
from eda_samplers.common.types import PointLike, Spread
from eda_samplers.optimizer import Optimizer
from eda_samplers.space.rules import Rule
from eda_samplers.storage.related_arguments import Related


class Options(
    TAMEDAOptions,
    PBILOptions,
    GaussianEDAOptions,
    ESTDAOptions,
    EMSTDAOptions,
    ScreeningEDAOptions,
    CopulaEDAOptions,
    total=False,
):
    """The options of all algorithms, for an adapter that is given one by name."""


class SearchArguments(Options, total=False):
    """The options, and those arguments of `Optimizer` that say neither what its goals are nor how it is seeded."""

    x0: PointLike | None
    x0_spread: Spread | None
    budget: int | None
    preset: str
    rules: Rule | Sequence[Rule] | None
    allowed: Callable[[Any], object] | None
    candidates: PointLike | None
    related: Related | None
    history: bool


class AllArguments(Arguments, Options, total=False):
    """The options, and all arguments of `Optimizer`."""


def check_options(algorithm: type[Optimizer], preset: str, options: Mapping[str, Any]) -> None:
    """Raise if an option is unknown or has a bad value. The space need not be known yet."""
    resolve(algorithm.OPTIONS, preset, options, dimension=2)  # the dimension only sets the defaults

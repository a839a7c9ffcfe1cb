"""The keyword arguments of each algorithm's constructor, as types. A test keeps them equal to the real ones."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from ..common.types import ArrayLike, PointLike, Ranges, ScipyBounds, Seed, Spread, Thresholds
from ..record.goals import Directions
from ..space.parameters import Parameter
from ..space.rules import Rule
from ..storage.related_arguments import Related

ArrayBounds: TypeAlias = Sequence[Parameter | Sequence[float] | ArrayLike] | ArrayLike | ScipyBounds


class Arguments(TypedDict, total=False):
    """The arguments that every algorithm takes. `Optimizer` describes them."""

    seed: Seed | None
    x0: PointLike | None
    x0_spread: Spread | None
    budget: int | None
    preset: str
    maximize: bool
    objectives: Directions | None
    outcome_constraints: Ranges | None
    outcome_bounds: Ranges | None
    thresholds: Thresholds | None
    rules: Rule | Sequence[Rule] | None
    allowed: Callable[[Any], object] | None
    candidates: PointLike | None
    related: Related | None
    history: bool


class TAMEDAOptions(TypedDict, total=False):
    dof: float
    archive: int
    survey: bool
    valleys: bool
    mutation: bool
    surrogate: bool
    shape_memory: bool
    adapt_width: bool
    restarts: bool
    population: int
    fit: Literal["covariance", "moments", "em"]
    mutation_rate: float
    mutation_scale: float
    mutation_decay: float
    mutation_period: int


class GenerationalOptions(TypedDict, total=False):
    population: int
    selection: float
    elitism: bool
    mean_shift: float
    restarts: bool


class PBILOptions(GenerationalOptions, total=False):
    learning_rate: float
    mutants: float


class GaussianEDAOptions(GenerationalOptions, total=False):
    k: float | Literal["min", "max", "midpoint"]


class GMMEDAOptions(GenerationalOptions, total=False):
    components: int
    em_steps: int
    min_weight: float


class ESTDAOptions(GenerationalOptions, total=False):
    dof: float


class EMSTDAOptions(GMMEDAOptions, total=False):
    dof: float


class ScreeningEDAOptions(GenerationalOptions, total=False):
    eta: float


class CopulaEDAOptions(GenerationalOptions, total=False):
    copula: Literal["gaussian", "clayton", "amh", "empirical"]
    theta: float | None
    correlation: Literal["moments", "likelihood"]
    elites: int | None
    cells: int
    margins: Literal["normal", "empirical", "step"]
    variance: Literal["fixed", "sample", "smoothed"]
    deviation: float
    first_deviation: float | None
    alpha: float
    mutants: float


class TAMEDAArguments(Arguments, TAMEDAOptions, total=False):
    pass


class GenerationalArguments(Arguments, GenerationalOptions, total=False):
    pass


class PBILArguments(Arguments, PBILOptions, total=False):
    pass


class GaussianEDAArguments(Arguments, GaussianEDAOptions, total=False):
    pass


class GMMEDAArguments(Arguments, GMMEDAOptions, total=False):
    pass


class ESTDAArguments(Arguments, ESTDAOptions, total=False):
    pass


class EMSTDAArguments(Arguments, EMSTDAOptions, total=False):
    pass


class ScreeningEDAArguments(Arguments, ScreeningEDAOptions, total=False):
    pass


class CopulaEDAArguments(Arguments, CopulaEDAOptions, total=False):
    pass

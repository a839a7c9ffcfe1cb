"""TAM-EDA: a t model, an archive and a mutation."""

from typing import TYPE_CHECKING, Any, Unpack, overload

from ...common.arrays import Array
from ...common.options import DEGREES_OF_FREEDOM, FLAG, POSITIVE, SHARE, Option, one_of, whole
from ...common.types import NamedBounds, NamedPoint, NamedPoints, PointsT, PointT
from ...optimizer import Optimizer
from ...record.record import Record
from ...search.search import Search
from ..arguments import ArrayBounds, TAMEDAArguments
from .multiobjective.search import MultiObjectiveSearch
from .published import PublishedSearch
from .single_objective import DefaultSearch


class TAMEDA(Optimizer[PointT, PointsT]):
    """TAM-EDA (Gao and Wood 2014).

    By default it is sized for 20 to 10,000 evaluations, and adds Bayesian optimization, trust-region steps,
    covariance matrix adaptation and restarts. `preset="paper"` is the published algorithm,
    made for millions of evaluations.
    """

    SEARCH = DefaultSearch
    OPTIONS = {  # noqa: RUF012
        "dof": Option(DEGREES_OF_FREEDOM, default=4.0, paper=4.0),
        "archive": Option(whole(2), default=lambda dimension: max(4, int(1.5 * dimension) + 1), paper=500),
        "survey": Option(FLAG, default=True),
        "valleys": Option(FLAG, default=True),
        "mutation": Option(FLAG, default=True),
        "surrogate": Option(FLAG, default=True),
        "shape_memory": Option(FLAG, default=True),
        "adapt_width": Option(FLAG, default=True),
        "restarts": Option(FLAG, default=True),
        "population": Option(whole(4), paper=100),
        "fit": Option(one_of("covariance", "moments", "em"), paper="covariance"),
        "mutation_rate": Option(SHARE, paper=0.3),
        "mutation_scale": Option(POSITIVE, paper=0.6),
        "mutation_decay": Option(POSITIVE, paper=10.0),
        "mutation_period": Option(whole(1), paper=100),
    }

    def _search_class(self, record: Record) -> type[Search]:
        if len(record.goals.objectives) > 1:
            return MultiObjectiveSearch
        if record.settings.preset == "paper":
            return PublishedSearch
        return self.SEARCH

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: "TAMEDA[NamedPoint, NamedPoints]", bounds: NamedBounds, **arguments: Unpack[TAMEDAArguments]
        ) -> None: ...

        @overload
        def __init__(
            self: "TAMEDA[Array, Array]", bounds: ArrayBounds, **arguments: Unpack[TAMEDAArguments]
        ) -> None: ...

        def __init__(self, bounds: Any, **arguments: Any) -> None: ...

"""TAM-EDA for several objectives: its strategies, in their order."""

from ....search.observations import Observations
from ..bayesian.optimization import BayesianOptimization
from ..replication import Replication
from ..scheduler import Scheduler
from .refinement import FrontRefinement
from .state import FrontState


class MultiObjectiveSearch(Scheduler[FrontState]):
    """Bayesian optimization opens, and then the front is refined."""

    def begin(self) -> None:
        state = FrontState(self.context)
        refinement = FrontRefinement(state)
        self.state = state
        self.strategies = [Replication(state), BayesianOptimization(state), refinement]
        self.filler = refinement

    def observe(self, new: Observations) -> None:
        self.state.extend_front(new)
        super().observe(new)

"""A plot's one way to the record and the model of an optimizer."""

from collections.abc import Sequence

import numpy as np

from ..analysis.outputs import Output, find_output
from ..analysis.prediction import Predictor, predictor
from ..common.arrays import Array
from ..models.study_model import StudyModel
from ..optimizer import Optimizer
from ..record.record import Record
from ..record.results import Results
from ..search.search import Search


class RunView:
    """What a plot may look at. Looking changes no later point of the search.

    Attributes:
        record: The run's results and goals.
        space: Its space.
        box: That space without its rules, in which every parameter that is not fixed is free.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._driver = optimizer.internals
        self.record: Record = self._driver.record
        self.space = self.record.space
        self.box = self.space.box

    @property
    def model(self) -> StudyModel:
        return self._driver.model

    @property
    def search(self) -> Search | None:
        """The algorithm's state, or None if every parameter is fixed."""
        return self._driver.search

    @property
    def objective_count(self) -> int:
        return len(self.record.goals.objectives)

    def require_history(self) -> None:
        """Raise ValueError unless the run keeps every result."""
        if not self.record.settings.history:
            raise ValueError("this plot needs the history, but the optimizer has history=False")

    def require_one_objective(self) -> None:
        """Raise ValueError if the run has several objectives."""
        if self.objective_count > 1:
            raise ValueError("this plot is for one objective; for several, plot the front or the hypervolume")

    def require_front(self) -> None:
        """Raise ValueError unless the run has several objectives and a feasible result."""
        if self.objective_count == 1:
            raise ValueError("this plot is for several objectives; for one, plot the convergence")
        if not (self.record.best.violations == 0).any():
            raise ValueError("there is no front until a feasible point has succeeded")

    def output(self, objective: str | int) -> Output:
        """Return any outcome by its name, or an objective by its place."""
        return find_output(self.record, objective)

    def output_name(self, objective: str | int) -> str:
        """Return the name to show. An unnamed objective is "value" or "result", whichever the caller says."""
        if isinstance(objective, str):
            return objective
        return self.output(objective).name

    def predictor(self, objective: str | int) -> Predictor:
        """Return the model of an outcome. Raises ValueError if it has too few results."""
        return predictor(self.model, self.output(objective), self.space)

    def shown_results(self) -> Results:
        """Return the modelled results that lie within the bounds, and have no retired choice and any held values."""
        results = self.model.data
        if self.space.held is not None:
            results = results[self.space.held.are_in(results.rows)]
        whole = self.model.space
        rows = whole.canonical(results.rows)
        return results[np.all((whole.low <= rows) & (rows <= whole.high), axis=1)]

    def columns(self, parameters: Sequence[str | int]) -> list[int]:
        """Return the column of each parameter, given by name or by place. Raises ValueError for an unknown one."""
        return [self.box.column_of(key, "parameters") for key in parameters]

    def recommended_row(self) -> Array:
        """Return the recommendation of a run with one objective (1, width), or no row before any success."""
        return self._driver.recommend()

"""How a record's results are cut up when a search is rebuilt from them."""

import numpy as np

from ...search.results import Results
from .settings import REPLAY


def replay_edges(results: Results, singled_out: list[int], dimension: int) -> list[int]:
    """The place where each part starts, then the end. The parts get smaller toward the end, and are few.

    Each run begins a part, and each result that is `singled_out` is a part of its own.
    """
    count, runs = len(results), results.origins["run"]
    rounds = int(min(REPLAY.rounds, max(REPLAY.work / dimension**2, 1)))
    sizes = np.ceil(REPLAY.growth ** np.arange(rounds) / 2)
    if results.origins["wide"][-1]:  # it learns by generations
        sizes = np.maximum(sizes, dimension)
    starts = count - sizes.cumsum().astype(int)
    restarts = np.flatnonzero(np.diff(np.maximum.accumulate(runs)) > 0)[-REPLAY.runs :] + 1
    return sorted(
        {0, count, *starts[starts > 0].tolist(), *restarts.tolist(), *singled_out, *(i + 1 for i in singled_out)}
    )

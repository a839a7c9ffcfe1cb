"""The reasons for which a run or a descent ends."""

from enum import StrEnum


class Ending(StrEnum):
    """Why a run or a descent ended. A saved search holds the text, so compare with `==`."""

    CONVERGED = "its best values are equal"
    COLLAPSED = "its points are equal"
    HOPELESS = "it cannot catch up with the incumbent"
    STAGNATED = "it has not improved for long"
    ROUGH = "its values are unpredictable at a small scale"
    FAILING = "its evaluations fail"
    NOISY = "a replicate revealed noise"
    BLOCKED = "a rule or a failure is in its way"
    LOST = "its results do not come back as they were asked for"
    OVERTAKEN = "a better point was found far away"

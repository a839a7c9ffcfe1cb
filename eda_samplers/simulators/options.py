"""What a user chooses for one use of a simulator."""

from dataclasses import dataclass

from ..common.options import POSITIVE, whole


@dataclass(frozen=True)
class RunOptions:
    """The command, its inputs, and how long to go on.

    Attributes:
        command: The program and its arguments, with placeholders.
        templates: The input files of which each evaluation gets a filled copy.
        result_file: The file that holds the results, if they are not printed.
        residuals: Whether the output holds a fit's residuals.
        error_bars: Whether to measure the parameters' standard errors at the end of a fit.
        budget: The number of evaluations to stop at, earlier ones included. By default it is the run's own.
        stop_early: Whether to stop once more evaluations are unlikely to pay.
        allow_failures: Whether to go on even if the first evaluations all fail in the same way.
        jobs: The number of simulators that run at once.
        timeout: The seconds after which a simulator is ended.
        keep: The folder in which the folder of each evaluation is kept.
    """

    command: tuple[str, ...]
    templates: tuple[str, ...] = ()
    result_file: str | None = None
    residuals: bool = False
    error_bars: bool = False
    budget: int | None = None
    stop_early: bool = False
    allow_failures: bool = False
    jobs: int = 1
    timeout: float | None = None
    keep: str | None = None

    def __post_init__(self) -> None:
        whole(1)("--jobs", self.jobs)
        if self.budget is not None:
            whole(1)("--budget", self.budget)
        if self.timeout is not None:
            POSITIVE("--timeout", self.timeout)

"""What a user chooses for one use of a simulator."""

from dataclasses import dataclass, field

from ..common.options import POSITIVE, whole
from ..sheets.options import ReadingOptions
from .fit import FitOptions
from .reading.declarations import Declarations


@dataclass(frozen=True)
class RunOptions:
    """The command, its inputs, and how long to go on.

    Attributes:
        command: The program and its arguments, with placeholders.
        templates: The input files and folders of which each evaluation gets a filled copy.
        fill_formats: Whether a placeholder with a format is filled even where it may be a script's own.
        scenarios: A sheet, for each of whose rows every point is simulated.
        scenario_reading: What the user has said about reading that sheet.
        scenario_mean: Whether the mean of an objective over the scenarios counts, and not its worst value.
        declarations: Where the results are, beside what the run remembers.
        forget: Whether to drop what the run remembers about that.
        residuals: Whether the output holds a fit's residuals.
        error_bars: Whether to measure the parameters' standard errors at the end of a fit.
        fit: The data of a fit, and how they are weighed.
        budget: The number of evaluations to stop at, earlier ones included. By default it is the run's own.
        stop_early: Whether to stop once more evaluations are unlikely to pay.
        allow_failures: Whether to go on even if the first evaluations all fail in the same way.
        jobs: The number of simulators that run at once.
        timeout: The seconds after which a simulator is ended.
        keep: The folder in which the folder of each evaluation is kept.
    """

    command: tuple[str, ...]
    templates: tuple[str, ...] = ()
    fill_formats: bool = False
    scenarios: str | None = None
    scenario_reading: ReadingOptions = field(default_factory=ReadingOptions)
    scenario_mean: bool = False
    declarations: Declarations = field(default_factory=Declarations)
    forget: bool = False
    residuals: bool = False
    error_bars: bool = False
    fit: FitOptions = field(default_factory=FitOptions)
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
        if self.scenario_mean and self.scenarios is None:
            raise ValueError("--scenario-mean needs --scenarios")
        if self.fit.data is not None and self.residuals:
            raise ValueError("give --data or --residuals, not both: with --data, the simulator writes its curves")
        if self.fit.data is not None and self.scenarios is not None:
            raise ValueError("--data does not go with --scenarios: let the simulator write all curves into one table")

    @property
    def is_fit(self) -> bool:
        return self.residuals or self.fit.data is not None

    @property
    def ends_with_errors(self) -> bool:
        return self.error_bars or self.fit.profiles or self.fit.data is not None

    @property
    def needs_folders(self) -> bool:
        """Whether each simulation runs in a folder of its own, and not where the user is."""
        return bool(self.templates) or self.scenarios is not None

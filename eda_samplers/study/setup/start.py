"""Starts a run from its description and from a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...algorithms import algorithm_named
from ...optimizer import Optimizer
from ...sheets.files import Sheet, table_of
from ...sheets.inference import infer
from ...sheets.options import ReadingOptions
from ...sheets.output import refuse_to_overwrite, write_text
from ...sheets.table import Layout
from ...space import Space
from ...space.rules import Rule
from ..study import Study
from ..telling import TellingOptions, Told
from .candidates import CandidateList, read_candidates
from .description import Description
from .edits import SpaceEdits
from .entries import read_parameter, read_rule
from .space_file import read_space_file, space_file_text


@dataclass(frozen=True)
class StartRequest:
    """What a user says about a new run. The flags overrule the space file, and both overrule what a sheet shows.

    Attributes:
        space_file: The path of a TOML file that describes the run.
        stated: What the flags say about the goals and the settings.
        edits: What the flags say about the space.
        source: The path of a sheet of results, from which the parameters are inferred and which is then told.
        ignored: The headings of that sheet's columns that are only notes.
        reading: How to read the sheets.
    """

    space_file: str | None = None
    stated: Description = field(default_factory=Description)
    edits: SpaceEdits = field(default_factory=SpaceEdits)
    source: str | None = None
    ignored: Sequence[str] = ()
    reading: ReadingOptions = field(default_factory=ReadingOptions)


@dataclass(frozen=True)
class NewRun:
    """A run that is not saved yet.

    Attributes:
        description: Its complete description, with all that was inferred.
        notes: By heading, why a column is no parameter. It is None if nothing was inferred from a sheet.
        told: What became of the rows of the sheet of results, if there was one.
        notices: What the user should know about the reading of the sheets.
    """

    study: Study
    description: Description
    notes: dict[str, str] | None
    told: Told | None
    notices: list[str]

    @property
    def is_maximized(self) -> dict[str, bool]:
        """The direction of each objective, by its name."""
        objectives = self.study.record.goals.objectives
        return dict(zip(objectives.outcomes, objectives.maximize, strict=True))

    def save(self, space_file: str | None = None) -> None:
        """Write the run, and its description if a path is given. Raises ValueError if either file exists."""
        with Study.creating(self.study.path, self.study.optimizer):
            if space_file is not None:
                refuse_to_overwrite(space_file)
                write_text(space_file_text(self.description, space_file), space_file)


def prepare_run(path: str, request: StartRequest) -> NewRun:
    """Build a run, tell it the sheet of results, and write nothing.

    Raises:
        ValueError: If the description or a sheet is wrong.
    """
    description = _stated_description(request)
    source = None if request.source is None else Sheet.load(request.source, request.reading)
    library = None if description.candidates is None else Sheet.load(description.candidates, request.reading)
    notes = None
    if source is not None:
        description, notes = _with_inferred(description, library or source, request.ignored)
    elif library is not None and not description.parameters:
        description, notes = _with_inferred(description, library, request.ignored)
    if not description.parameters:
        advice = "give --from SHEET, --space FILE, or flags like --float NAME LOW HIGH"
        raise ValueError(f"there are no parameters: {advice}")
    try:
        parameters = request.edits.refined(description.parameters)
        rules = request.edits.all_rules(description.rules, parameters)
        description = replace(description, parameters=parameters, rules=tuple(rules))
        candidates = CandidateList() if library is None else read_candidates(Space(description.parameters), library)
        study = Study(path, _optimizer(description, rules, candidates))
    except TypeError as error:
        raise ValueError(str(error)) from None
    study.record.candidate_notes = candidates.notes
    study.record.set_goals(replace(study.record.goals, limits=description.limits))
    study.layout.check()
    if source is None:
        return NewRun(study, description, notes, told=None, notices=candidates.notices)
    source = replace(source, options=replace(request.reading, percent=request.reading.percent or "number"))
    told = study.tell(source, TellingOptions(ignore_ids=True, outside=True))
    return NewRun(study, description, notes, told, notices=candidates.notices + told.notices)


def _stated_description(request: StartRequest) -> Description:
    """Return what the space file and the flags say, but for the edits that need all parameters."""
    declarations = request.edits.declarations
    Layout([each.name for each in declarations], results=[], limits=[], aliases={}).check()
    flagged = replace(request.stated, parameters={each.name: each.parameter() for each in declarations})
    description = read_space_file(request.space_file).overridden_by(flagged).normalized()
    Layout(list(description.parameters), results=[], limits=[], aliases={}).check()
    return description


def _with_inferred(
    description: Description, sheet: Sheet, ignored: Sequence[str]
) -> tuple[Description, dict[str, str]]:
    """Return the description with the sheet's parameters and mixture, and why each other column is no parameter."""
    has_results = description.candidates is None
    results = list(description.objectives or ["result"])
    layout = Layout([], results=[], limits=[], aliases={}, is_open=True)
    if has_results:
        aliases = {"value": "result"} if results == ["result"] else {}
        layout = Layout([], results, list(description.limits), aliases, is_open=True)
    given = {*description.parameters, *results, *(limit.name for limit in description.limits)}
    try:
        inferred = infer(table_of(sheet, layout, []), sheet.options.decimal, ignored, given, has_steps=has_results)
    except ValueError as error:
        raise ValueError(f"{sheet.name}: {error}") from None
    if not inferred.parameters and not description.parameters:
        raise ValueError(f"{sheet.name}: no column looks like a parameter: {inferred.notes or 'it has no rows'}")
    parameters = {name: read_parameter(name, entry) for name, entry in inferred.parameters.items()}
    rules = (*(description.rules or ()), *map(read_rule, inferred.rules))
    return replace(description, parameters=parameters | description.parameters, rules=rules), inferred.notes


def _optimizer(description: Description, rules: list[Rule], candidates: CandidateList) -> Optimizer:
    algorithm = algorithm_named(description.algorithm or "TAMEDA")
    arguments = description.optimizer_arguments()
    return algorithm(description.parameters, rules=rules, candidates=candidates.points, **arguments)

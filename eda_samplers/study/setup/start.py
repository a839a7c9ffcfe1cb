"""Starts a run from its description and from a sheet."""

from dataclasses import dataclass, field, replace

from ...algorithms import algorithm_named
from ...record.goal_changes import check_possible, remarks_on
from ...record.goals import Goals, Limit
from ...sheets.files import Sheet, read_open_table
from ...sheets.layout import Layout
from ...sheets.options import ReadingOptions
from ...sheets.output import refuse_to_overwrite, write_text
from ...sheets.roles.verdicts import Verdict
from ...sheets.table import Table
from ...sheets.text import plain, trimmed
from ...space.parameters import Categorical, Parameter
from ..candidates import CandidateList, read_candidates
from ..study import Study
from ..telling import TellingOptions, Told
from .column_flags import ColumnFlags
from .description import Description
from .descriptors import Describer, DescriptorSheet
from .edits import SpaceEdits
from .from_sheet import Inference, has_all_parameters, read_results, with_list, with_results
from .outcome_bounds import remarks_on_unused_bounds, suggested_bounds
from .space_file import read_space_file, space_file_text


@dataclass(frozen=True)
class StartRequest:
    """What a user says about a new run. The flags overrule the space file, and both overrule what a sheet shows.

    Attributes:
        space_file: The path of a TOML file that describes the run.
        stated: What the flags say about the goals and the settings.
        edits: What the flags say about the space.
        source: The path of a sheet of results, from which the parameters are inferred and which is then told.
        columns: What the flags say about that sheet's columns.
        reading: How to read the sheets.
    """

    space_file: str | None = None
    stated: Description = field(default_factory=Description)
    edits: SpaceEdits = field(default_factory=SpaceEdits)
    source: str | None = None
    columns: ColumnFlags = field(default_factory=ColumnFlags)
    reading: ReadingOptions = field(default_factory=ReadingOptions)


@dataclass(frozen=True)
class NewRun:
    """A run that is not saved yet.

    Attributes:
        description: Its complete description, with all that was inferred.
        verdicts: The role of each column, by name. It is empty if nothing was inferred from a sheet.
        is_direction_stated: Whether anything said if the result is to be large or small.
        told: What became of the rows of the sheet of results, if there was one.
        notices: What the user should know about the reading of the sheets.
    """

    study: Study
    description: Description
    verdicts: dict[str, Verdict]
    is_direction_stated: bool
    told: Told | None
    notices: list[str]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters that are searched. A list of candidates may have changed those of the description."""
        space = self.study.record.space
        return dict(zip(space.names, space.parameters, strict=True))

    @property
    def goals(self) -> Goals:
        return self.study.record.goals

    @property
    def suggested_bounds(self) -> list[Limit]:
        """The bounds that the sheet's measured columns seem to have, where none were declared."""
        return suggested_bounds(self.study.record)

    def save(self, space_file: str | None = None) -> None:
        """Write the run, and its description if a path is given. Raises ValueError if either file exists."""
        with Study.creating(self.study.path, self.study.optimizer):
            if space_file is not None:
                refuse_to_overwrite(space_file)
                write_text(space_file_text(self.description, space_file), space_file)


@dataclass(frozen=True)
class _OpenSheet:
    """A file, and the table that was found in it."""

    sheet: Sheet
    table: Table


@dataclass(frozen=True)
class _Sheets:
    """The sheet of results, the list of candidates, and the sheet of descriptors for each parameter."""

    source: _OpenSheet | None
    library: _OpenSheet | None
    descriptors: dict[str, DescriptorSheet]


def prepare_run(path: str, request: StartRequest) -> NewRun:
    """Build a run, tell it the sheet of results, and write nothing.

    Raises:
        ValueError: If the description or a sheet is wrong.
    """
    description, sheets = _open_sheets(_stated_description(request), request)
    is_direction_stated = description.maximize is not None or description.objectives is not None
    inference = _infer(description.normalized(), sheets, request)
    try:
        description, candidates = _with_edits(inference.description, request.edits, sheets.library)
        describer = _described(candidates, sheets, inference)
        study = _new_study(path, description, replace(candidates, parameters=describer.parameters))
    except TypeError as error:
        raise ValueError(str(error)) from None
    inference.store(study.record)
    describer.store(study.record)
    if sheets.library is not None:
        candidates.store(study.record)
    notices = candidates.notices + describer.notices
    told = None
    if sheets.source is not None:
        with sheets.source.sheet.named_in_errors():
            told = study.tell_table(sheets.source.table, TellingOptions(ignore_ids=True, outside=True))
        notices += [*sheets.source.table.notices, *told.notices]
    notices += remarks_on(study.record.goals) + remarks_on_unused_bounds(study.record)
    # Descriptors that only the sheet of results has belong in a space file, while other sheets are named there.
    inferred = {name: describer.parameters[name] for name in inference.details if name not in sheets.descriptors}
    description = replace(description, parameters=description.parameters | inferred)
    return NewRun(study, description, inference.verdicts, is_direction_stated, told, list(dict.fromkeys(notices)))


def _stated_description(request: StartRequest) -> Description:
    """Return what the space file and the flags say, but for the edits that need all parameters."""
    declarations = request.edits.declarations
    Layout([each.name for each in declarations], results=[], limits=[], aliases={}).check()
    flagged = replace(request.stated, parameters={each.name: each.parameter() for each in declarations})
    description = read_space_file(request.space_file).overridden_by(flagged)
    Layout(list(description.parameters), results=[], limits=[], aliases={}).check()
    return description


def _open_sheets(description: Description, request: StartRequest) -> tuple[Description, _Sheets]:
    """Read the sheets. The description gets the result's heading, if the sheet of results is another tool's."""
    source = None
    if request.source is not None:
        sheet = Sheet.load(request.source, request.reading)
        with sheet.named_in_errors():
            table, description = read_results(sheet, description)
        source = _OpenSheet(sheet, table)
    library = None
    if description.candidates is not None:
        sheet = Sheet.load(description.candidates, request.reading)
        with sheet.named_in_errors():
            library = _OpenSheet(sheet, read_open_table(sheet, known=list(description.parameters)))
    descriptors = {}
    for name, path in description.descriptors.items():
        known = _known_labels(name, description, source or library)
        descriptors[name] = DescriptorSheet.read(Sheet.load(path, request.reading), name, known)
    return description, _Sheets(source, library, descriptors)


def _known_labels(name: str, description: Description, opened: _OpenSheet | None) -> list[str]:
    """Return the choices that were declared for a parameter, or else the labels in its column."""
    declared = description.parameters.get(name)
    if isinstance(declared, Categorical):
        return list(map(str, declared.choices))
    if opened is not None:
        for place, heading in opened.table.others.items():
            if plain(heading) == plain(name):
                return list(dict.fromkeys(map(trimmed, opened.table.column(place))))
    return []


def _infer(description: Description, sheets: _Sheets, request: StartRequest) -> Inference:
    """Add to the description what the list of candidates shows, and then what the sheet of results does."""
    source = sheets.source
    library = sheets.library
    if library is not None and source is None and has_all_parameters(library.table, description):
        library = None
    list_flags = request.columns
    source_flags = request.columns
    if source is not None and library is not None:
        list_flags, source_flags = request.columns.split(library.table.header)
    if source is None and library is None and request.columns.need_a_sheet:
        raise ValueError("a flag about columns needs a sheet whose columns are inferred: add --from SHEET")
    # A sheet of descriptors gives the choices, unless they were declared.
    described = {
        name: Categorical(sheet.labels)
        for name, sheet in sheets.descriptors.items()
        if name not in description.parameters
    }
    inference = Inference(replace(description, parameters=description.parameters | described))
    if library is not None:
        with library.sheet.named_in_errors():
            inference = with_list(inference, library.table, request.edits, list_flags)
    if source is not None:
        with source.sheet.named_in_errors():
            inference = with_results(inference, source.table, request.edits, source_flags)
    return inference


def _described(candidates: CandidateList, sheets: _Sheets, inference: Inference) -> Describer:
    describer = Describer(dict(candidates.parameters))
    describer.use_list(candidates)
    for name, sheet in sheets.descriptors.items():
        describer.use_sheet(name, sheet)
    describer.use_determined(inference.details)
    return describer


def _with_edits(
    description: Description, edits: SpaceEdits, library: _OpenSheet | None
) -> tuple[Description, CandidateList]:
    """Return the description with the flags' steps, conditions and rules, and the parameters and points of the run."""
    if not description.parameters and library is None:
        advice = "give --from SHEET, --space FILE, or flags like --float NAME LOW HIGH"
        raise ValueError(f"there are no parameters: {advice}")
    parameters = edits.refined(description.parameters)
    candidates = CandidateList(parameters)
    if library is not None:
        with library.sheet.named_in_errors():
            candidates = read_candidates(library.table, parameters)
    rules = edits.all_rules(description.rules, candidates.parameters)
    return replace(description, parameters=parameters, rules=tuple(rules)), candidates


def _new_study(path: str, description: Description, candidates: CandidateList) -> Study:
    algorithm = algorithm_named(description.algorithm or "TAMEDA")
    rules = [rule for rule in description.rules or () if not isinstance(rule, str)]
    arguments = description.optimizer_arguments()
    study = Study(path, algorithm(candidates.parameters, rules=rules, candidates=candidates.points, **arguments))
    study.record.set_goals(replace(study.record.goals, limits=description.limits))
    check_possible(study.record.goals)
    study.layout.check()
    return study

"""Changes the space and the goals of a run that has started."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...common.options import whole
from ...record.goals import Goals
from ...record.record import Record
from ...sheets.files import Sheet, Vocabulary, read_open_table
from ...sheets.layout import Layout
from ...sheets.options import ReadingOptions
from ...space import Space
from ...space.parameters import Parameter
from ...space.rules import Rule
from ..candidates import CandidateList, read_candidates
from ..related import add_related
from ..study import Study
from .description import Description
from .descriptors import Describer, DescriptorSheet
from .edits import SpaceEdits
from .new_goals import change_study_goals
from .words import parameter_value


@dataclass(frozen=True)
class ChangeRequest:
    """What a user wants to change. The parameters that are named change, and the others stay.

    Attributes:
        stated: What the space file and the flags say, but for the edits.
        edits: What the flags say about the space.
        fill: By name, the text of the value that a new parameter had so far.
        drop_rules: Drop all rules. Any rule that is given replaces them too.
        related: The paths of related studies to add.
        drop_related: Drop those that the run has so far.
        reading: How to read the sheet of candidates.
    """

    stated: Description = field(default_factory=Description)
    edits: SpaceEdits = field(default_factory=SpaceEdits)
    fill: Mapping[str, str] = field(default_factory=dict)
    drop_rules: bool = False
    related: Sequence[str] = ()
    drop_related: bool = False
    reading: ReadingOptions = field(default_factory=ReadingOptions)

    @property
    def replaces_rules(self) -> bool:
        return self.drop_rules or self.edits.has_rules or self.stated.rules is not None

    @property
    def is_about_space(self) -> bool:
        stated = self.stated
        has_sheets = stated.candidates is not None or bool(stated.descriptors)
        return bool(stated.parameters or self.fill) or has_sheets or self.replaces_rules or not self.edits.is_empty


@dataclass(frozen=True)
class Setup:
    """All that `change` can change about a run, at one moment."""

    space: Space
    goals: Goals
    budget: int | None
    related: tuple[str, ...]

    @classmethod
    def of(cls, record: Record) -> "Setup":
        return cls(record.space, record.goals, record.settings.budget, tuple(study.name for study in record.related))


@dataclass(frozen=True)
class Changed:
    """What a change did.

    Attributes:
        before: The run as it was.
        after: The run as it is now.
        outside: The number of results that now lie outside the space.
        notices: What else the user should know.
    """

    before: Setup
    after: Setup
    outside: int
    notices: list[str]


def change_run(study: Study, request: ChangeRequest) -> Changed:
    """Change the space and the goals of a study, and keep every result.

    Raises:
        ValueError: If the request is empty or wrong.
    """
    if not (request.stated.stated() or request.is_about_space or request.related or request.drop_related):
        raise ValueError("there is nothing to change: give --space FILE, or flags like --float or --constraint")
    record = study.record
    before = Setup.of(record)
    notices = _remarks_on_first_settings(record, request.stated)
    if request.stated.budget is not None:
        record.settings = replace(record.settings, budget=whole(1)("budget", request.stated.budget))
    if request.is_about_space:
        notices += _change_space(study, request)
    notices += change_study_goals(study, request.stated, request.reading)
    notices += add_related(study, request.related, request.reading, drop_others=request.drop_related)
    outside = int((~record.space.inside(record.told.rows)).sum())
    return Changed(before, Setup.of(record), outside, notices)


def _remarks_on_first_settings(record: Record, stated: Description) -> list[str]:
    """Say what a space file has that counts only at the start. The file that a run began with stays usable."""
    settings = record.settings
    differs = {
        "algorithm": stated.algorithm is not None and stated.algorithm.lower() != settings.algorithm.lower(),
        "preset": stated.preset not in (None, settings.preset),
        "options": any(settings.options.get(name) != value for name, value in stated.options.items()),
        "seed": stated.seed is not None,
        "x0": stated.x0 is not None,
        "x0_spread": stated.x0_spread is not None,
    }
    names = [name for name, is_different in differs.items() if is_different]
    if not names:
        return []
    return [f"not changed, because only `init` can set that: {', '.join(names)}"]


def _change_space(study: Study, request: ChangeRequest) -> list[str]:
    old = study.record.space
    rules: list[Rule] | None = None
    try:
        parameters = _changed_parameters(old, request)
        fill = {name: parameter_value(parameters, name, text, "--fill") for name, text in request.fill.items()}
        candidates = CandidateList(parameters)
        if request.stated.candidates is not None:
            sheet = Sheet.load(request.stated.candidates, request.reading)
            with sheet.named_in_errors():
                table = read_open_table(sheet, known=[*parameters, *Vocabulary.of(study.record).labels])
                candidates = read_candidates(table, parameters, study.record)
        describer = _described(candidates, old, request)
        if request.replaces_rules:
            rules = request.edits.all_rules(request.stated.rules, candidates.parameters)
    except TypeError as error:
        raise ValueError(str(error)) from None
    bounds = describer.parameters if old.named else list(describer.parameters.values())
    study.change_space(bounds, rules=rules, fill=fill | candidates.fill, candidates=candidates.points)
    if request.stated.candidates is not None:
        candidates.store(study.record)
    describer.store(study.record)
    return candidates.notices + describer.notices


def _described(candidates: CandidateList, old: Space, request: ChangeRequest) -> Describer:
    describer = Describer(dict(candidates.parameters))
    describer.use_list(candidates)
    for name, path in request.stated.descriptors.items():
        known = [str(choice) for choice in getattr(describer.parameters.get(name), "choices", ())]
        describer.use_sheet(name, DescriptorSheet.read(Sheet.load(path, request.reading), name, known))
    describer.keep_earlier(old)
    return describer


def _changed_parameters(old: Space, request: ChangeRequest) -> dict[str, Parameter]:
    parameters = dict(zip(old.names, old.parameters, strict=True)) | request.stated.parameters
    for declaration in request.edits.declarations:
        parameters[declaration.name] = declaration.parameter_replacing(old)
    parameters = request.edits.refined(parameters)
    Layout(list(parameters), results=[], limits=[], aliases={}).check()
    for name, parameter in parameters.items():
        if name not in old.names and name not in request.fill and not parameter.when:
            advice = f"to add it, say what it was in the earlier results with --fill {name}=VALUE"
            raise ValueError(f"unknown parameter {name!r}; expected one of {old.names!r:.300}, or {advice}")
    return parameters

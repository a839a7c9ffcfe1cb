"""Changes the space of a run that has started."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...sheets.files import Sheet, Vocabulary, read_open_table
from ...sheets.layout import Layout
from ...sheets.options import ReadingOptions
from ...space import Space
from ...space.parameters import Parameter
from ...space.rules import Rule
from ..candidates import CandidateList, read_candidates
from ..study import Study
from .description import Description
from .descriptors import Describer, DescriptorSheet
from .edits import SpaceEdits
from .words import parameter_value


@dataclass(frozen=True)
class ChangeRequest:
    """What a user wants to change. The parameters that are named change, and the others stay.

    Attributes:
        stated: What the space file and the flags say, but for the edits.
        edits: What the flags say about the space.
        fill: By name, the text of the value that a new parameter had so far.
        drop_rules: Drop all rules. Any rule that is given replaces them too.
        reading: How to read the sheet of candidates.
    """

    stated: Description = field(default_factory=Description)
    edits: SpaceEdits = field(default_factory=SpaceEdits)
    fill: Mapping[str, str] = field(default_factory=dict)
    drop_rules: bool = False
    reading: ReadingOptions = field(default_factory=ReadingOptions)

    @property
    def replaces_rules(self) -> bool:
        return self.drop_rules or self.edits.has_rules or self.stated.rules is not None


@dataclass(frozen=True)
class Changed:
    """What a change did.

    Attributes:
        outside: The number of results that now lie outside the space.
        notices: What else the user should know.
    """

    outside: int
    notices: list[str]


def change_run(study: Study, request: ChangeRequest) -> Changed:
    """Change the space of a study, and keep every result.

    Raises:
        ValueError: If the request is empty or wrong.
    """
    if not request.stated.stated() and request.edits.is_empty and not request.drop_rules:
        raise ValueError("there is nothing to change: give --space FILE, or flags like --float NAME LOW HIGH")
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
    outside = study.change_space(bounds, rules=rules, fill=fill | candidates.fill, candidates=candidates.points)
    if request.stated.candidates is not None:
        candidates.store(study.record)
    describer.store(study.record)
    return Changed(outside, candidates.notices + describer.notices)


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

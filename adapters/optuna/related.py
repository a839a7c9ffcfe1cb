"""The sampler's related studies. Optuna's own are read once, so that the sampler needs their storage no longer."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study

from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.reading_related import column_of
from eda_samplers.record.record import Record
from eda_samplers.record.related import Column, RelatedStudy
from eda_samplers.space.parameters import Categorical
from eda_samplers.storage.related_arguments import named_studies, read_standalone, read_studies

from . import private
from .outcomes import OutcomeReader
from .settings import Settings
from .spaces import Translation
from .trials import Trials

NO_CHOICE = -1.0  # the index for a label that is none of the choices


def with_related(settings: Settings, related: Any) -> Settings:
    """Return the settings with the argument `related=` read.

    Raises:
        TypeError: If it is no study, or list or dict of studies.
    """
    studies = []
    distributions: dict[str, BaseDistribution] = {}
    for name, item in named_studies([related] if isinstance(related, Study) else related):
        if isinstance(item, Study):
            trials = _finished_trials(item, settings)
            distributions = trials.space.distributions | distributions
            title = name if isinstance(related, Mapping) else item.study_name
            studies.append((title, _study_of_trials(title, trials, settings)))
        else:
            # Points and values have the directions of a study that is not known yet.
            standalone = read_standalone(name, item)
            studies.append((name, copy.deepcopy(item) if standalone is None else standalone))
    return replace(settings, related=tuple(studies), related_distributions=distributions)


def _finished_trials(study: Study, settings: Settings) -> Trials:
    trials = Trials(replace(settings, declared={}), study)
    stored = private.all_trials(study)
    if stored:
        trials.refresh(study, stored[-1])
    return trials


def _study_of_trials(name: str, trials: Trials, settings: Settings) -> RelatedStudy:
    reader = OutcomeReader(trials, replace(settings, thresholds=None))
    finished = [trial for trial in trials.finished if trial.params]
    names = dict.fromkeys(name for trial in finished for name in trial.params)
    columns = {name: column_of([trial.params.get(name, math.nan) for trial in finished]) for name in names}
    outcomes = reader.read(finished) if finished else Outcomes.unmeasured(reader.goals.outcomes, 0)
    return RelatedStudy(name, columns, reader.goals.with_infinite_losses_failed(outcomes), reader.goals.objectives)


def translated_studies(settings: Settings, translation: Translation, record: Record) -> tuple[RelatedStudy, ...]:
    """Return the related studies for a record, in whose space the choices of a category are their indices."""
    studies = []
    for name, item in settings.related:
        (study,) = read_studies({name: item}, record)
        columns = dict(study.columns)
        for parameter, column in study.columns.items():
            if isinstance(translation.parameters.get(parameter), Categorical):
                columns[parameter] = _as_indices(column, translation.distributions[parameter])
        studies.append(replace(study, columns=columns))
    return tuple(studies)


def _as_indices(column: Column, distribution: BaseDistribution) -> Column:
    indices = np.full(len(column.values), np.nan)
    for value in np.unique(column.values[~np.isnan(column.values)]):
        label = value if column.choices is None else column.choices[int(value)]
        is_choice = private.contains(distribution, label)
        indices[column.values == value] = distribution.to_internal_repr(label) if is_choice else NO_CHOICE
    return Column(indices)

"""The model's predictions, as columns of a sheet."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.outputs import constraints_of, objectives_of
from ..analysis.prediction import LEAST_RESULTS, count_results, predictor
from ..analysis.validation import rating
from ..common.arrays import Array
from ..common.wording import counted
from ..record.columns import as_numbers_if_all_are, setting_columns
from ..search.driver import Driver
from ..sheets.files import Sheet, Vocabulary, read_table
from ..sheets.settings import read_settings, settings_layout

DIGITS_OF_DEVIATION = 3


@dataclass
class Predictions:
    """Columns by heading, and what the user should know about them."""

    columns: dict[str, list[Any]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def predict_rows(driver: Driver, rows: Array) -> Predictions:
    """Predict each measured column at these rows: the mean, and the 95% interval of a new measurement."""
    predictions = Predictions()
    for output in [*objectives_of(driver.record, "result"), *constraints_of(driver.record)]:
        if count_results(driver.model, output) < LEAST_RESULTS:
            predictions.notices.append(f"there are too few results to predict {output.name}")
            continue
        model = predictor(driver.model, output)
        if rating(model) == "poorly":
            predictions.notices.append(f"the model predicts {output.name} poorly so far: see `status`")
        prediction = model.predict(rows, noise=True)
        heading = f"predicted {output.name}"
        columns = {heading: prediction.mean, f"{heading} low": prediction.low, f"{heading} high": prediction.high}
        for name, values in columns.items():
            predictions.columns[name] = np.clip(_rounded(values, prediction.deviation), *output.bounds).tolist()
    return predictions


def _rounded(values: Array, deviations: Array) -> list[float]:
    """Drop the digits that the standard deviations make meaningless."""
    leading_digits = np.floor(np.log10(np.nan_to_num(deviations).clip(1e-300))).astype(int)
    decimals = DIGITS_OF_DEVIATION - 1 - leading_digits
    return list(map(round, values.tolist(), decimals.tolist()))


def predict_sheet(driver: Driver, sheet: Sheet) -> Predictions:
    """Return a sheet of settings with the predictions added."""
    space = driver.record.space
    with sheet.named_in_errors():
        table = read_table(sheet, settings_layout(driver.record), Vocabulary.of(driver.record))
        ideas = read_settings(table, driver.record)
    rows = ideas.rows
    notices = ideas.notices
    meaningless = np.argwhere(~np.isfinite(rows) | (space.log & (rows <= 0)))
    if len(meaningless):
        index, column = meaningless[0]
        raise ValueError(f"{sheet.name}: idea {index + 1}: {space.names[column]} must be {space.expected(column)}")
    predictions = predict_rows(driver, rows)
    if not predictions.columns:
        raise ValueError(f"a prediction needs {LEAST_RESULTS} successful results")
    outside = np.flatnonzero(~space.inside(rows))
    if len(outside):
        reason = f"in idea {outside[0] + 1}, {space.why_outside(rows[outside[0]])}"
        notices.append(f"{counted(len(outside), 'idea lies', 'ideas lie')} outside the space: {reason}")
    columns = setting_columns(space, rows)
    columns |= {heading: as_numbers_if_all_are(cells) for heading, cells in ideas.notes.items()}
    return Predictions(columns | predictions.columns, predictions.notices + notices)

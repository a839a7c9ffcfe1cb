"""Results as CSV."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from eda_samplers import UMDA
from eda_samplers.record.columns import columns_of, write_csv
from eda_samplers.record.goals import Limit
from eda_samplers.record.origin import make_origins
from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.results import Asked


@pytest.mark.parametrize("semicolons", [False, True])
@pytest.mark.parametrize("text", ["cloudy\r=1+1", "cloudy\n=1+1", "cloudy\r\n", 'a;b,"c"'])
def test_text_stays_in_its_cell(text, semicolons):
    file = io.StringIO(newline="")
    write_csv(file, {"id": [1], text: [text]}, semicolons)
    file.seek(0)
    assert list(csv.reader(file, delimiter=";" if semicolons else ",")) == [["id", text], ["1", text]]


def test_what_was_not_measured_is_empty_and_only_a_failure_is_nan():
    record = UMDA({"x": (0, 1)}).internals.record
    record.set_goals(replace(record.goals, limits=(Limit("pH", 6, 8),)))
    values = np.array([[1, np.nan, np.nan], [np.nan, np.nan, np.nan], [np.nan, 7, 2]])
    is_told = np.array([[True, False, True], [True, False, False], [False, True, True]])
    points = Asked(np.full(3, -1), np.full((3, 1), 0.5), make_origins(3))
    record.add(points, Outcomes.of(["result", "pH", "price"], values, is_told=is_told))
    file = io.StringIO()
    write_csv(file, columns_of(record, "result"))
    assert file.getvalue().split() == ["id,x,result,pH,price", "1,0.5,1.0,,NaN", "2,0.5,NaN,NaN,", "3,0.5,,7.0,2.0"]

"""Results as CSV."""

import csv
import io

import pytest

from eda_samplers.record.columns import write_csv


@pytest.mark.parametrize("semicolons", [False, True])
@pytest.mark.parametrize("text", ["cloudy\r=1+1", "cloudy\n=1+1", "cloudy\r\n", 'a;b,"c"'])
def test_text_stays_in_its_cell(text, semicolons):
    file = io.StringIO(newline="")
    write_csv(file, {"id": [1], text: [text]}, semicolons)
    file.seek(0)
    assert list(csv.reader(file, delimiter=";" if semicolons else ",")) == [["id", text], ["1", text]]

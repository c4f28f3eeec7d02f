import warnings

import pytest

from covidabm.basics.errors import CovidabmWarning
from covidabm.observed import read_observed


@pytest.fixture
def read_text(tmp_path):
    """Reads rows split by " / ". What it warned of is in the table's attrs["warnings"]."""

    def read(text, name="o.csv", **choices):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", CovidabmWarning)
            table = read_observed(tmp_path / name, **choices)
        table.attrs["warnings"] = " ".join(str(warning.message) for warning in caught)
        return table

    return read

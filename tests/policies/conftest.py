import warnings

import pytest

from covidabm import CovidabmWarning


@pytest.fixture(autouse=True)
def _quiet_about_tiny_towns():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CovidabmWarning)
        yield

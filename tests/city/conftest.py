import pytest
from city_folders import answer

from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data


@pytest.fixture
def asked(load, tmp_path):
    """The city, once the lines that were printed are saved."""

    def asked(message, *files):
        with pytest.raises(InputError, match=message) as caught:
            load(*files)
        answer(caught.value, tmp_path)
        return load_city_data(tmp_path)

    return asked

import io

import pytest

from covidabm.city import City
from covidabm.city.sources import load_city_data
from covidabm.viz.figures.city import plot_city


def test_the_bars_show_the_input_and_the_city():
    data = load_city_data("mumbai")
    city = City.generate(data, 20_000)
    panels = {ax.get_title(): ax for ax in plot_city(city, data).axes}
    wanted, made = (bars.datavalues for bars in panels["Ages in slums"].containers)
    assert wanted == pytest.approx(data.slum_age.weights)
    assert made[0] == pytest.approx((city.age[city.ward_is_slum[city.ward]] < 5).mean())
    wanted, made = (bars.datavalues for bars in panels["Commutes"].containers)
    assert made == pytest.approx(wanted, abs=0.02) and made.sum() == pytest.approx(1)
    assert "Homes, on a schematic map" in panels


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_city_of_one_person_can_be_drawn():
    data = load_city_data("mumbai")
    picture = io.BytesIO()
    plot_city(City.generate(data, 1), data).savefig(picture, dpi=20)
    assert picture.getvalue().startswith(b"\x89PNG")

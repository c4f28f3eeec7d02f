"""People at their homes, as a space that Mesa can draw."""

from mesa.space import ContinuousSpace

from covidabm.agents.views import Person, Views
from covidabm.city import City

_MARGIN_KM = 0.01


def home_space(city: City, persons: Views[Person]) -> ContinuousSpace:
    """In km east and north of the city's centre."""
    west, south = (float(axis.min()) - _MARGIN_KM for axis in (city.home_x, city.home_y))
    east, north = (float(axis.max()) + _MARGIN_KM for axis in (city.home_x, city.home_y))
    space = ContinuousSpace(east, north, torus=False, x_min=west, y_min=south)
    for person in persons.agent_set():
        own = vars(person)
        elsewhere, own["pos"] = own.get("pos"), None  # Mesa warns of an agent that has a place.
        space.place_agent(person, (person.x, person.y))
        del own["pos"]
        if elsewhere is not None:
            own["pos"] = elsewhere
    return space

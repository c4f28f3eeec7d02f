"""Acting in the middle of a command, without changing the code that identifies its runs."""

from unittest import mock

from covidabm import CityModel


def on_day_three(action, seed=1):
    """Within this, `action` is called after day 3 of the run with this random seed."""
    run = CityModel.run

    def meddled(model, each_day):
        def both(model):
            if (model.day, model.seed) == (3, seed):
                action()
            each_day(model)

        return run(model, each_day=both)

    return mock.patch.object(CityModel, "run", meddled)

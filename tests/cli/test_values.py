import click
import pytest

from covidabm import InputError
from covidabm.cli import main
from covidabm.cli.values import PATH, WHOLE

FLAG = click.Option(["--flag"])


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 12_300_000) for text in ("12,300,000", "1,23,00,000", "12_300_000", "1.23e7")),
        ("30.0", 30),
        (str(2**63 - 1), 2**63 - 1),
    ],
)
def test_whole_numbers_are_read_as_people_write_them(text, number):
    assert WHOLE.convert(text, FLAG, None) == number


@pytest.mark.parametrize("text", ["10,20", "100.000", "2.5", "1.234e2", "1e400", "²", "nan", " "])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(InputError, match="--flag"):
        WHOLE.convert(text, FLAG, None)


def test_a_path_may_start_at_home(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert PATH.convert("~/results", FLAG, None) == tmp_path / "results"


def test_flags_of_one_name_are_read_alike_in_every_command():
    context, readings = click.Context(main), {}
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            if isinstance(option, click.Option):
                reading = (option.type.name, option.multiple, option.is_flag, option.callback)
                readings.setdefault(option.opts[0], set()).add(reading)
    assert "--population" in readings
    assert [flag for flag, ways in readings.items() if len(ways) > 1] == []

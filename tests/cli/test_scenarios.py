from click.testing import CliRunner

from covidabm.cli import main
from covidabm.scenarios.source import builtin_scenarios


def test_the_list_leads_with_a_handful_and_then_has_them_all():
    first, *rest = CliRunner().invoke(main, ["scenarios"]).output.split("\n\n")

    def names(block):
        return [line.split()[0] for line in block.splitlines()[1:]]

    assert 3 <= len(names(first)) <= 7
    assert [name for block in rest for name in names(block)] == list(builtin_scenarios())

import shlex
from pathlib import PurePath

import pytest

from covidabm.basics import commands
from covidabm.basics.commands import command_line


def test_a_shell_reads_back_the_same_words(monkeypatch):
    monkeypatch.setattr(commands, "_WINDOWS", False)
    words = ["my town", "it's", "$HOME;x", "ಮ", "a=[1,2]", "*"]
    assert shlex.split(command_line(*words)) == ["covidabm", *words]


def test_a_path_is_not_taken_for_a_flag():
    assert command_line(PurePath("-old")).split()[1].startswith(".")


@pytest.mark.parametrize(
    ("word", "written"),
    [(r"C:\out", r"C:\out"), (r"C:\My out", r'"C:\My out"'), ("a=1,2", '"a=1,2"'), ("$x", "'$x'")],
)
def test_windows_gets_its_own_quotes(monkeypatch, word, written):
    monkeypatch.setattr(commands, "_WINDOWS", True)
    assert command_line(word) == f"covidabm {written}"

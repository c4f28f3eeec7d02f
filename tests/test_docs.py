"""Runs the code in the manual, a page at a time, in an empty folder.

A block after `<!-- file: NAME -->` is written to that file; one after `<!-- not run -->` is
skipped. Python blocks share a namespace. Of shell blocks, the `covidabm` lines are run.
"""

import importlib
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC_MODULES = ("agents", "spaces", "policies", "ensembles", "observed", "regional")
BLOCK = re.compile(r"(?:<!-- ([^\n]*?) -->\n+)?^( *)```(\w*)\n(.*?)^\2```", re.S | re.M)


def as_script(page):
    lines = []
    for note, _, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        code = textwrap.dedent(code)
        if note.startswith("file: "):
            lines.append(f"_write({note.removeprefix('file: ')!r}, {code!r})")
        elif note != "not run" and language == "python":
            lines.append(code)
        elif note != "not run" and language == "sh":
            commands = [shlex.split(line, True) for line in code.replace("\\\n", "").splitlines()]
            lines += [f"_shell({words[1:]!r})" for words in commands if words[:1] == ["covidabm"]]
    return "\n".join(lines)


PRELUDE = """
import pathlib as _pathlib, subprocess as _subprocess, sys as _sys

def _write(name, text):
    _pathlib.Path(name).parent.mkdir(parents=True, exist_ok=True)
    _pathlib.Path(name).write_text(text, encoding="utf-8")

def _shell(words):
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    done = _subprocess.run([_sys.executable, "-m", "covidabm", *words], check=True, stdout=-1)
    if target:
        _pathlib.Path(target).write_bytes(done.stdout)
"""


@pytest.mark.parametrize("page", [p for p in PAGES if as_script(p)], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path):
    (tmp_path / "page.py").write_text(PRELUDE + as_script(page), encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


def test_every_public_name_is_in_the_interface():
    import covidabm
    from covidabm import agents, policies, spaces

    reference = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    names = [name for module in (covidabm, agents, policies, spaces) for name in module.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_every_public_name_has_its_docstring_in_the_reference():
    import covidabm

    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    modules = [importlib.import_module(f"covidabm.{name}") for name in PUBLIC_MODULES]
    assert [name for name in PUBLIC_MODULES if f"::: covidabm.{name}\n" not in pages] == []
    in_modules = {name for module in modules for name in module.__all__}
    listed = set(re.findall(r"::: covidabm\.(\w+)\n", pages))
    assert set(covidabm.__all__) - listed - in_modules == set()

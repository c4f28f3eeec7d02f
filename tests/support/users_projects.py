"""A user's folder whose policy reaches a number in one of many ways, and records it."""

import sys
import textwrap
from importlib.util import cache_from_source
from pathlib import Path

import pytest

from covidabm.basics.user_code import folders

POLICY = """
import covidabm, importlib, os, runpy, sys
from pathlib import Path
HERE = Path(__file__).parent
{top}
class Mine(covidabm.Policy):
    def step(self, model):
{hook}
        self.record("level", level)
"""
HELPER = "def get():\n    return 111"
BY_PATH = """
spec = importlib.util.spec_from_file_location("any", HERE / "lib" / f"h{1 + 1}.py")
spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
level = module.get()
"""
# The top of the policy's file, the body of its hook, and the other files. 111 is the number.
IN_CODE = {
    "its own line": ("", "level = 111", {}),
    "a global": ("LEVEL = {'x': [111]}", "level = LEVEL['x'][0]", {}),
    "a module": ("import helper", "level = helper.get()", {"helper.py": HELPER}),
    "a star import": ("from helper import *", "level = get()", {"helper.py": HELPER}),
    "an import in a hook": ("", "from helper import get; level = get()", {"helper.py": HELPER}),
    "a helper's helper": (
        "from outer import get",
        "level = get()",
        {"outer.py": "def get():\n import helper\n return helper.get()", "helper.py": HELPER},
    ),
    "a relative import": (
        "",
        "import kit; level = kit.get()",
        {"kit/__init__.py": "def get():\n from . import h\n return h.get()", "kit/h.py": HELPER},
    ),
    "a folder with no __init__": ("", "import bare.h; level = bare.h.get()", {"bare/h.py": HELPER}),
    "a name in text": (
        "",
        "level = importlib.import_module('helper').get()",
        {"helper.py": HELPER},
    ),
    "a name worked out": ("", "level = __import__(f'h{1 + 1}').get()", {"h2.py": HELPER}),
    "a changed sys.path": (
        "",
        "sys.path.append(str(HERE / 'lib')); import deep; level = deep.get()",
        {"lib/deep.py": HELPER},
    ),
    "runpy": ("", "level = runpy.run_path(str(HERE / 'h.py'))['get']()", {"h.py": HELPER}),
    "a cached function": (
        "from helper import get",
        "level = get()",
        {"helper.py": f"import functools\n@functools.cache\n{HELPER}"},
    ),
    "a partial": (
        "import functools, helper\nget = functools.partial(helper.get)",
        "level = get()",
        {"helper.py": HELPER},
    ),
    "a dataclass": (
        "from helper import Rule\nRULE = Rule()",
        "level = RULE.get()",
        {
            "helper.py": "import dataclasses\n@dataclasses.dataclass\nclass Rule:\n x: int = 0\n"
            " def get(self): return self.x + 111"
        },
    ),
    "a logger and a function's attribute": (
        "import logging\nlog = logging.getLogger(__name__)\ndef get(): return get.x\nget.x = 111",
        "log.debug('here'); level = get()",
        {},
    ),
    "a context manager": (
        "import contextlib\n@contextlib.contextmanager\ndef held(): yield 111",
        "with held() as level: pass",
        {},
    ),
    "a base class": (
        "import helper\nclass Rule(helper.Base): ...",
        "level = Rule().level",
        {"helper.py": "class Base:\n @property\n def level(self): return 111"},
    ),
    "a model's default": (
        "import pydantic\nclass Rule(pydantic.BaseModel):\n level: int = 111",
        "level = Rule().level",
        {},
    ),
    "a named tuple": (
        "import typing\nclass Rule(typing.NamedTuple):\n level: int = 111",
        "level = Rule().level",
        {},
    ),
    "a table of functions": (
        "import numpy\nRULES = {'a': numpy.vectorize(lambda x: x * 111)}",
        "level = int(RULES['a'](1))",
        {},
    ),
    "an enum": (
        "import enum\nclass Level(enum.Enum):\n LOW = 111",
        "level = Level.LOW.value",
        {},
    ),
    "a dispatcher": (
        "import functools\n@functools.singledispatch\ndef get(x): ...\n"
        "@get.register(int)\ndef _(x): return 111",
        "level = get(0)",
        {},
    ),
}
IN_FILES = {
    "a module by its path": ("", BY_PATH, {"lib/h2.py": HELPER}),
    "a named file": ("", "level = int((HERE / 'n.txt').read_text())", {"n.txt": "111"}),
    "a file whose name is worked out": (
        "import pandas",
        "level = pandas.read_csv(HERE / 'data' / f'{1 + 1}.csv').x[0]",
        {"data/2.csv": "x\n111"},
    ),
    "a file that is read once": (
        "from functools import cache\n"
        "@cache\ndef get(n): return int((HERE / f'{n}.txt').read_text())",
        "level = get(2)",
        {"2.txt": "111"},
    ),
}
WAYS = IN_CODE | IN_FILES


def write_project(folder, way, level=111):
    """Returns its scenario file."""
    top, hook, others = WAYS[way]
    files = others | {
        "mine.py": POLICY.format(top=top, hook=textwrap.indent(hook, " " * 8)),
        "s.toml": 'city = "mumbai"\npopulation = 500\ndays = 2\n[[policy]]\ntype = "mine:Mine"',
    }
    for name, text in files.items():
        (file := folder / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text.replace("111", str(level)))
        # Python takes a file of the same size, written in the same second, for the same.
        Path(cache_from_source(file)).unlink(missing_ok=True)
    return folder / "s.toml"


def forget_modules(folder):
    """As a new process would have."""
    for name, module in sys.modules.copy().items():
        places = [getattr(module, "__dict__", {}).get(key) for key in ("__file__", "__path__")]
        if str(folder) in str(places):
            del sys.modules[name]
    sys.path[:] = [entry for entry in sys.path if not entry.startswith(str(folder))]
    folders._set_aside.clear()


@pytest.fixture(autouse=True)
def own_modules_forgotten(tmp_path):
    yield
    forget_modules(tmp_path)

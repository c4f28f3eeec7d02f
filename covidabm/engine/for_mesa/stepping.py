"""Whether a user's code steps their agents itself, as Mesa users do, so that we must not."""

import dis
import sys
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FrameType

import mesa

from covidabm.basics.fields import users_code

_FOR_EACH = {"do", "shuffle_do", "map"}
_ON_THE_WAY = {"step", "step_day", "_step_unless_winding", "_step_agents", "_should_step_agents"}
_BY_NAME = ("LOAD_NAME", "LOAD_FAST", "LOAD_GLOBAL", "LOAD_DEREF")


def steps_agents(model_or_policy: object) -> bool:
    stepped = {name for code in users_code(type(model_or_policy)) for name in _what_it_steps(code)}
    return bool(stepped - {"self", "model", "CityModel"})


def caller_steps_agents() -> bool:
    """Whether the script or function that has called the model's `step` also steps agents."""
    frame: FrameType | None = sys._getframe(1)
    while frame and (frame.f_code.co_name in _ON_THE_WAY or _package(frame) == "mesa"):
        frame = frame.f_back
    if frame is None or _package(frame) == "covidabm":
        return False
    names = frame.f_globals | dict(frame.f_locals)
    stepped = _what_it_steps(frame.f_code) - {"<attribute>"}
    return any(not isinstance(names.get(name), mesa.Model) for name in stepped)


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


@lru_cache(maxsize=256)
def _what_it_steps(code: CodeType) -> frozenset[str]:
    """Each `name` of a `name.step()`, and a mark for `do("step")` or for `a.b.step()`."""
    found = set()
    for before, op in pairwise(dis.get_instructions(code)):
        if op.argval != "step":
            continue
        if op.opname == "LOAD_CONST" and _FOR_EACH & set(code.co_names):
            found.add("<each>")
        elif op.opname in ("LOAD_ATTR", "LOAD_METHOD") and before.opname != "CALL":
            name = before.argval[-1] if isinstance(before.argval, tuple) else before.argval
            is_named = before.opname.startswith(_BY_NAME) or "LOAD_FAST" in before.opname
            found.add(name if is_named else "<attribute>")
    return frozenset(found)

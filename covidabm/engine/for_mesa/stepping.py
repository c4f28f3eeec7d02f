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
_EACH = "<each>"


def steps_agents(model_or_policy: object) -> bool:
    stepped = {name for code in users_code(type(model_or_policy)) for name in _what_it_steps(code)}
    return bool(stepped - {"self", "model"})


def caller_steps_agents() -> bool:
    """Whether the script or function that has called the model's `step` also steps agents."""
    frame: FrameType | None = sys._getframe(1)
    while frame and (frame.f_code.co_name in _ON_THE_WAY or _package(frame) == "mesa"):
        frame = frame.f_back
    if frame is None or _package(frame) == "covidabm":
        return False
    stepped, values = _what_it_steps(frame.f_code), frame.f_globals | dict(frame.f_locals)
    yet_to_loop = _loop_variables(frame.f_code) - values.keys()
    return _EACH in stepped or any(
        name in yet_to_loop or isinstance(values.get(name), mesa.Agent) for name in stepped
    )


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


@lru_cache(maxsize=256)
def _what_it_steps(code: CodeType) -> frozenset[str]:
    """Each `name` of a `name.step()`, and a mark for `do("step")`."""
    found, ops = set(), list(dis.get_instructions(code))
    for before, op, after in zip(ops, ops[1:], ops[2:], strict=False):
        if op.argval != "step":
            continue
        is_bare_call = after.opname.endswith("CALL") and not after.arg
        if op.opname == "LOAD_CONST" and _FOR_EACH & set(code.co_names):
            found.add(_EACH)
        elif op.opname in ("LOAD_ATTR", "LOAD_METHOD") and is_bare_call and before.opname != "CALL":
            found.add(str(before.argval[-1] if type(before.argval) is tuple else before.argval))
    return frozenset(found)


@lru_cache(maxsize=256)
def _loop_variables(code: CodeType) -> frozenset[str]:
    pairs = pairwise(dis.get_instructions(code))
    stores = (op.argval for before, op in pairs if before.opname == "FOR_ITER")
    return frozenset(name[0] if type(name) is tuple else name for name in stores)

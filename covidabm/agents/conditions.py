"""Conditions on people's columns, such as "age >= 60 and not slum".

Python's parser reads the text, and only the few forms below are given a meaning. Nothing is run.
"""

import ast
import operator
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.errors import InputError

MAX_LENGTH, _MAX_DEPTH = 1000, 50

_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.true_divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
}
_IN_WORDS: dict[type, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.Invert: "not"}
_TRUTHS = {"true": True, "false": False}
_EXAMPLE = (
    "Write a condition such as \"age >= 60 and not slum\" or \"state in ['exposed', 'dead']\"."
)


class PeopleCondition:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"a condition can have {MAX_LENGTH:,} characters, not {len(text):,}. Work it out "
                "in Python, and keep it with people.add_column."
            )
        self._text = text
        try:
            self._tree = _parse(text)
            _check_form(self._tree, 0)
        except InputError as error:
            raise self._located(error) from None
        names = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)}
        self.columns = frozenset(names - set(_TRUTHS))
        if not self.columns:
            raise self._located(f"no column is named. {_EXAMPLE}")

    def holds(self, people: People) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return _truth(self._tree, people)
        except InputError as error:
            raise self._located(error) from None

    def _located(self, problem: object) -> InputError:
        return InputError(f"in {self._text!r}, {problem}")


def _parse(text: str) -> ast.expr:
    if "#" in text and not {"'", '"'} & set(text):
        raise InputError(f"'#' has no meaning. {_EXAMPLE}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text.replace("\n", " ").strip(), mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        one_equals = "=" in text.replace("==", "").replace("<=", "").replace(">=", "").replace(
            "!=", ""
        )
        advice = "To compare, write ==, <= or >=." if one_equals else _EXAMPLE
        raise InputError(f"something is missing or out of place. {advice}") from None


def _check_form(node: ast.expr, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise InputError(f"there are over {_MAX_DEPTH} parts within one another. Simplify it.")
    parts: list[ast.expr] = []
    match node:
        case ast.Name(id=name) if not name.startswith("_"):
            pass
        case ast.Constant(value=str()):
            pass
        case ast.Constant(value=int() | float() as number) if abs(number) < 2**63:
            pass
        case ast.BoolOp(values=parts):
            pass
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=operand):
            parts = [operand]
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
            parts = [left, right]
        case ast.Compare(left=left, ops=[ast.In() | ast.NotIn()], comparators=[listed]):
            if not isinstance(listed, ast.List | ast.Tuple | ast.Set) or not listed.elts:
                raise InputError("'in' needs a list, as in \"age in [5, 6]\".")
            parts = [left, *listed.elts]
        case ast.Compare(ops=signs) if all(type(sign) in _COMPARISONS for sign in signs):
            parts = [node.left, *node.comparators]
        case ast.BinOp(op=sign) | ast.UnaryOp(op=sign) if type(sign) in _IN_WORDS:
            raise InputError(f"write the word '{_IN_WORDS[type(sign)]}' in place of its sign.")
        case ast.Attribute(attr=name):
            raise InputError(f"write the column's name alone, as in '{name}'.")
        case _:
            raise InputError(f"that kind of expression is not allowed. {_EXAMPLE}")
    for part in parts:
        _check_form(part, depth + 1)


def _truth(node: ast.expr, people: People) -> Any:
    value = _value(node, people)
    if _kind(value) == "b":
        return np.asarray(value)
    is_own = isinstance(node, ast.Name) and node.id in people._columns.own
    if is_own and _kind(value) != "U" and ((value == 0) | (value == 1)).all():
        return value == 1
    raise InputError(f"{ast.unparse(node)} is not true or false. Compare it with something.")


def _value(node: ast.expr, people: People) -> Any:
    match node:
        case ast.Name(id=name):
            return _TRUTHS[name] if name in _TRUTHS else people._column(name)
        case ast.BoolOp(op=word, values=parts):
            join = operator.and_ if isinstance(word, ast.And) else operator.or_
            return reduce(join, (_truth(part, people) for part in parts))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return ~_truth(operand, people)
        case ast.UnaryOp(operand=operand):
            return -_number(operand, people)
        case ast.BinOp(left=left, op=sign, right=right):
            return _ARITHMETIC[type(sign)](_number(left, people), _number(right, people))
        case ast.Compare(left=left, comparators=[ast.List() | ast.Tuple() | ast.Set() as listed]):
            equal = (_compare(left, ast.Eq, item, people) for item in listed.elts)
            found = np.asarray(reduce(operator.or_, equal))
            return found if isinstance(node.ops[0], ast.In) else ~found
        case ast.Compare(left=left, ops=signs, comparators=others):
            links = zip([left, *others], signs, others, strict=False)
            return reduce(operator.and_, (_compare(a, type(s), b, people) for a, s, b in links))
    assert isinstance(node, ast.Constant)
    return node.value


def _number(node: ast.expr, people: People) -> np.ndarray:
    value = _value(node, people)
    if _kind(value) == "U":
        raise InputError(f"{ast.unparse(node)} is text, not a number.")
    return np.asarray(value, float)  # The columns' own small types would overflow.


def _compare(left: ast.expr, sign: type, right: ast.expr, people: People) -> Any:
    sides = [_value(left, people), _value(right, people)]
    for other, node in zip((1, 0), (left, right), strict=True):
        if isinstance(node, ast.Name) and node.id == "state" and isinstance(sides[other], str):
            if sign not in (ast.Eq, ast.NotEq):
                raise InputError("states have no order. List them, as in \"state in ['dead']\".")
            sides[other] = State.of(sides[other]).value
    if (_kind(sides[0]) == "U") != (_kind(sides[1]) == "U"):
        about_wards = "ward" in (ast.unparse(left), ast.unparse(right))
        advice = " To choose wards by name, use wards=[...]." if about_wards else ""
        raise InputError(f"text cannot be compared with a number.{advice}")
    return _COMPARISONS[sign](*sides)


def _kind(value: Any) -> str:
    return np.asarray(value).dtype.kind

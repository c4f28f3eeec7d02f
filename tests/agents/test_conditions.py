"""Conditions on people's columns, against Python's own reading of them one person at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_town import town

from covidabm import CityModel, InputError, State
from covidabm.agents.conditions import PeopleCondition

MODEL = CityModel(town(120), rng=1, seeding={"exposed": 30, "symptomatic": 30})
MODEL.people.add_column("job", np.array(["nurse", "cook", "none"])[MODEL.people.id % 3])
MODEL.people.add_column("flag", MODEL.people.id % 2)
NAMES = ("age", "household", "commute_km", "slum", "is_worker", "job", "flag", "state")
ROWS = [{name: getattr(MODEL.people, name)[i].item() for name in NAMES} for i in range(120)]
ROWS = [row | {"state": State(row["state"])} for row in ROWS]
FUZZ = settings(derandomize=True, deadline=None, max_examples=200, database=None)

numbers = st.recursive(
    st.sampled_from(["age", "household", "commute_km"]) | st.integers(-300, 300).map(str),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from(["%", "//"]), st.integers(1, 9))
    ),
    max_leaves=3,
)
signs = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])
facts = (
    st.sampled_from(["slum", "is_worker", "flag", "job == 'nurse'", "job not in ('cook', 'x')"])
    | st.sampled_from(["state == 'exposed'", "state in ['dead', 'symptomatic']", "age in [5, 40]"])
    | st.builds("age {} {}".format, signs, numbers)
    | st.builds("{} {} household {} {}".format, numbers, signs, signs, numbers)
)
conditions = st.recursive(
    facts,
    lambda inner: (
        st.builds("not {}".format, inner)
        | st.builds("({})".format, inner)
        | st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=5,
)
WORDS = "and or not in is if else lambda None True true set _columns 'dead' 'x' b'x' 0 1 1e999 2j"
SIGNS = "( ) [ ] { } , . : = == < >= & | ~ - + * ** / // % @ # \\ ' \""
pieces = st.sampled_from([*NAMES, *WORDS.split(), *SIGNS.split(), "9" * 30, "\n", "\0", "é"])


@FUZZ
@given(conditions)
def test_a_condition_means_what_python_says(text):
    expected = [bool(eval(text, {}, row)) for row in ROWS]
    assert PeopleCondition(text).holds(MODEL.people).tolist() == expected


@settings(FUZZ, max_examples=1500)
@given(st.lists(pieces, max_size=7).map(" ".join) | st.text(max_size=12))
def test_any_text_gives_a_mask_or_one_clear_error(text):
    try:
        mask = PeopleCondition(text).holds(MODEL.people)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert (mask.dtype, mask.shape) == (bool, (120,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agee > 60", "Did you mean 'age'"),
        ("age = 60", "write =="),
        ("(age > 60) & slum", "the word 'and'"),
        ("people.age > 60", "name alone"),
        ("age", "age is not true or false"),
        ("school and slum", "school is not true or false"),
        ("state == 'deadd'", "Did you mean 'dead'"),
        ("state > 'exposed'", "no order"),
        ("ward == 'West'", "use wards="),
        ("job > 3", "text cannot be compared"),
        ("age in 5", "needs a list"),
        ("1 < 2", "no column is named"),
        ("", "missing"),
        ("set", "no column 'set'"),
        ("__import__('os').getcwd()", "not allowed"),
        ("age ** 99 ** 99 > 1", "not allowed"),
        ("not " * 200 + "slum", "over 50 parts"),
        ("(" * 400 + "slum" + ")" * 400, "out of place"),
        ("slum or " * 200 + "slum", "1,000 characters"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_condition_says_what_to_do(text, message):
    with pytest.raises(InputError, match=message):
        PeopleCondition(text).holds(MODEL.people)

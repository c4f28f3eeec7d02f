import pytest

from covidabm.basics.moved import relocated


@pytest.mark.parametrize(
    ("was", "was_in"),
    [
        ("/gone/study/code/mine.py:Mine", "/gone/study/out"),
        (r"C:\Users\me\study\code\mine.py:Mine", r"C:\Users\me\study\out"),
        ("/gone/study/code/mine.py:Mine", None),
    ],
)
def test_a_file_is_found_where_its_folder_now_is(tmp_path, was, was_in):
    (tmp_path / "code").mkdir()
    (file := tmp_path / "code" / "mine.py").touch()
    assert relocated(was, tmp_path / "out", was_in) == f"{file}:Mine"


@pytest.mark.parametrize("text", ["/gone/other.py:Mine", "mine.py:Mine", "half/half", "/"])
def test_anything_else_is_left_as_it_is(tmp_path, text):
    (tmp_path / "mine.py").touch()
    assert relocated(text, tmp_path, "/gone") == text

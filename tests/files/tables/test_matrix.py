import pytest

from covidabm.basics.errors import InputError
from covidabm.files.tables import read_matrix


@pytest.mark.parametrize(
    "text",
    [
        "age,0-4,5+\n0-4,1,0.5\n5+,3,4\n",
        ",5+,0-4\n0-4,0.5,1\n5+,4,3\n",
        "Contacts;;\n\nage;0–4;5+;Total\n0-4;1;0,5;1,5\n5+;3;4;7\nTotal;4;4,5;8,5\n",
        ",age,0-4,5+\n,0-4,1,0.5\n,5+,3,4\n",
    ],
)
def test_columns_follow_the_rows(tmp_path, text):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    matrix = read_matrix(tmp_path / "m.csv")
    assert matrix.to_numpy().tolist() == [[1, 0.5], [3, 4]]
    assert matrix.index.tolist() == matrix.columns.tolist() == ["0-4", "5+"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,a,b\na,1,2\n", "columns have no row: 'b'"),
        ("x,a,b\na,1,2\nb,1,2\nB,1,2\n", "rows come twice"),
        ("x,a,b\na,1,-2\nb,1,2\n", "row 2, column 'b': '-2' must be at least 0"),
        ("x,a,b\na,1,\nb,1,2\n", "no value"),
        ("0.5,0.5\n0.2,0.8\n", "same labels"),
        pytest.param("x,a\n" + "a,1\n" * 2100, "limit", id="large"),
    ],
)
def test_faults(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path / "m.csv")

import subprocess
import sys

import pytest

from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.files.tables import read_text
from covidabm.files.tables.text import read_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_encodings_and_line_ends(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes(f"{mark}name = 'Café ಹೂಡಿ'\r\nnext\rlast\n".encode(encoding))
    assert read_text(tmp_path / "a") == "name = 'Café ಹೂಡಿ'\nnext\nlast\n"


@pytest.mark.parametrize("first_line", ["cp1252", "utf-8"])
def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, first_line):
    (tmp_path / "a").write_bytes("São\n".encode(first_line) + "Café".encode("cp1252"))
    with pytest.warns(CovidabmWarning, match="Windows-1252"):
        assert read_text(tmp_path / "a") == "São\nCafé"


def test_unusable_files(tmp_path):
    (tmp_path / "image.csv").write_bytes(b"\x89PNG\0\0\0\r")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100_000_001)
    for name, message in [
        ("image.csv", "not text"),
        ("huge.csv", "over 100 MB"),
        ("imag.csv", "Did you mean 'image.csv'"),
        ("", "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{\n"a": 1,}', "line 2"), ('{"a": 1, "a": 2}', "'a' twice"), ("[" * 100_000, "deeply")],
    ids=["comma", "repeat", "depth"],
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        read_json(tmp_path / "a")


def test_importing_is_light():
    code = "import sys, covidabm.files.tables; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

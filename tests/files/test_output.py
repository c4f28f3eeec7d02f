import errno
import shutil

import pandas as pd
import pytest
from folder_contents import contents

from covidabm import InputError
from covidabm.files.output import atomic_file, read_own_csv, write_csv


def test_a_file_in_use_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match="Close any program"), atomic_file(tmp_path / "town.city"):
        raise PermissionError(errno.EACCES, "Access is denied")


def test_a_file_is_not_overwritten_unasked(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"), atomic_file(tmp_path / "notes.txt"):
        pass


def test_a_repeat_clears_the_draft_that_a_kill_left(tmp_path):
    with atomic_file(tmp_path / "first/town.city") as draft:
        draft.write_text("half")
        shutil.copytree(tmp_path / "first", tmp_path / "killed")
    with atomic_file(tmp_path / "killed/town.city") as draft:
        draft.write_text("whole")
    assert contents(tmp_path / "killed", hidden=True) == {"town.city": b"whole"}


def test_text_stays_text_in_a_spreadsheet_and_reads_back_whole(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'quoted", "NA", "007"]
    write_csv(pd.DataFrame({"name": names, "change": -0.1}), tmp_path / "table.csv")
    lines = (tmp_path / "table.csv").read_text().splitlines()
    assert lines[1:5] == ["'=1+1,-0.1", "'+x,-0.1", "'-x,-0.1", "'@x,-0.1"]
    assert read_own_csv(tmp_path / "table.csv", text=("name",))["name"].tolist() == names


def test_a_table_is_written_as_pandas_would_write_it(tmp_path):
    table = pd.DataFrame(
        {
            "whole": [1, -20, 10**12, 1],
            "a, b": [0.1 + 0.2, 1e-20, float("nan"), 1e22],
            "short": pd.Series([0.1, 2, 3.3, float("inf")], dtype="float32"),
            "flag": [True, False, True, True],
            "date": pd.to_datetime(["2020-03-01", None, "2021-01-01", "2020-03-01"]),
            "text": ['say "no"', "two\nlines", None, "ಹೆಬ್ಬಾಳ, east"],
            "mixed": [1, True, 1.0, "x"],
            "gaps": pd.array([1, None, 3, 4], "Int64"),
        }
    )
    for columns in (list(table), ["a, b"]):
        write_csv([table[columns][:1], table[columns][1:]], tmp_path / "ours.csv")
        expected = table[columns].to_csv(index=False, lineterminator="\n")
        assert (tmp_path / "ours.csv").read_bytes().decode() == expected

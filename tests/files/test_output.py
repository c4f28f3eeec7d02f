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

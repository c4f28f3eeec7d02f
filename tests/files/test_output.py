import errno

import pandas as pd
import pytest

from covidabm import InputError
from covidabm.files.output import atomic_file, atomic_folder, read_own_csv, write_csv


def test_a_full_disk_spoils_nothing(tmp_path):
    (tmp_path / "daily.csv").write_text("earlier")
    with pytest.raises(InputError, match="No space"), atomic_folder(tmp_path, True) as draft:
        (draft / "daily.csv").write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"daily.csv": "earlier"}


def test_a_file_in_use_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match="Close any program"), atomic_file(tmp_path / "town.city"):
        raise PermissionError(errno.EACCES, "Access is denied")


def test_nothing_is_overwritten_unasked_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"), atomic_folder(tmp_path):
        pass
    with pytest.raises(InputError, match="already exists"), atomic_file(tmp_path / "notes.txt"):
        pass
    with atomic_folder(tmp_path, overwrite=True) as draft:
        (draft / "daily.csv").write_text("new")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["daily.csv", "notes.txt"]


def test_text_stays_text_in_a_spreadsheet_and_reads_back_whole(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'quoted", "NA", "007"]
    write_csv(pd.DataFrame({"name": names, "change": -0.1}), tmp_path / "table.csv")
    lines = (tmp_path / "table.csv").read_text().splitlines()
    assert lines[1:5] == ["'=1+1,-0.1", "'+x,-0.1", "'-x,-0.1", "'@x,-0.1"]
    assert read_own_csv(tmp_path / "table.csv", text=("name",))["name"].tolist() == names

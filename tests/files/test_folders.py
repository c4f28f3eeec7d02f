import errno
import hashlib
import json
import os
import shutil
import threading
from pathlib import Path

import pytest
from folder_contents import contents, put
from town_results import untested

from covidabm import Comparison, CovidabmWarning, InputError, Results
from covidabm.files.folders import claim, saving, settle

OLD = {"summary.json": b"1", "daily.csv": b"1", "plots/a.png": b"1", "arms/1/daily.csv": b"1"}
NEW = {"summary.json": b"2", "daily.csv": b"2", "plots/b.png": b"2", "steps.csv": b"2"}
MINE = {"notes.txt": b"mine", "plots/thesis.png": b"mine", "arms/1/mine.csv": b"mine"}
RELEASED = Path(__file__).parents[1] / "formats/v1/results"


def save(folder, files, overwrite=True):
    with saving(folder, overwrite) as draft:
        put(draft, files)


@pytest.fixture
def out(tmp_path):
    save(tmp_path / "out", OLD)
    put(tmp_path / "out", MINE)
    return tmp_path / "out"


def test_all_that_was_written_is_replaced_and_nothing_else(out):
    with pytest.raises(InputError, match="already exists"):
        save(out, NEW, overwrite=False)
    save(out, NEW)
    assert contents(out) == NEW | MINE


def test_a_file_of_the_users_is_never_replaced(out):
    with pytest.raises(InputError, match=r"thesis\.png is in the way"):
        save(out, NEW | {"plots/thesis.png": b"2"})
    assert contents(out) == OLD | MINE


def test_edits_to_our_files_are_kept(out):
    put(out, {"daily.csv": b"edited", "plots/a.png": b"drawn on"})
    with pytest.warns(CovidabmWarning) as said:
        save(out, NEW)
    assert contents(out) == NEW | MINE | {"daily.yours.csv": b"edited", "plots/a.png": b"drawn on"}
    assert "daily.yours.csv" in str(said[0].message) and "plots/a.png" in str(said[1].message)


def test_a_full_disk_spoils_nothing(out):
    before = contents(out, hidden=True)
    with pytest.raises(InputError, match="No space"), saving(out, True) as draft:
        put(draft, NEW)
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(out, hidden=True) == before


def test_a_file_held_open_in_mid_swap_spoils_nothing(out, monkeypatch):
    before, replace = contents(out, hidden=True), Path.replace

    def refuse_one(source, target):
        if target == out / "steps.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(InputError, match="Close any program"):
        save(out, NEW)
    assert contents(out, hidden=True) == before


def test_a_kill_at_any_moment_leaves_one_whole_set_of_results(out, tmp_path, monkeypatch):
    moments, replace = [], Path.replace

    def copy_around(source, target):
        replace(source, target)
        ignore = shutil.ignore_patterns("*-lock")
        moments.append(shutil.copytree(out, tmp_path / str(len(moments)), ignore=ignore))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_around)
        save(out, NEW)
    assert len(moments) > len(OLD) + len(NEW)
    for killed in moments:
        assert "summary.json" not in contents(killed) or contents(killed) == NEW | MINE
        settle(killed)
        assert contents(killed) == OLD | MINE
        save(killed, NEW)
        assert contents(killed, hidden=True) == contents(out, hidden=True)


def test_one_writer_at_a_time(out):
    errors = []

    def other():
        with pytest.raises(InputError, match="Another covidabm is writing") as error:
            save(out, NEW)
        errors.append(error)

    with claim(out):
        (thread := threading.Thread(target=other)).start()
        thread.join()
    assert errors and contents(out) == OLD | MINE


@pytest.mark.skipif(os.name == "nt", reason="Links need privileges on Windows.")
def test_nothing_outside_the_folder_is_touched(tmp_path):
    save(tmp_path / "out", OLD)
    shutil.move(tmp_path / "out/plots", tmp_path / "paper")
    (tmp_path / "out/plots").symlink_to(tmp_path / "paper")
    save(tmp_path / "out", {"daily.csv": b"2"})
    assert contents(tmp_path / "paper") == {"a.png": b"1"}


def test_a_record_of_format_1_is_read_and_a_newer_one_refused(tmp_path):
    files = dict.fromkeys(["old.csv", "../outside.csv"], hashlib.sha256(b"1").hexdigest())
    record = {"format": 1, "parts": {"results": {"files": files, "request": None}}}
    put(tmp_path, {"outside.csv": b"1", "out/old.csv": b"1"})
    (tmp_path / "out/.covidabm-record").write_text(json.dumps(record))
    save(tmp_path / "out", {"new.csv": b"2"})
    assert contents(tmp_path) == {"outside.csv": b"1", "out/new.csv": b"2"}
    (tmp_path / "out/.covidabm-record").write_text(json.dumps(record | {"format": 2}))
    with pytest.raises(InputError, match="newer covidabm"):
        save(tmp_path / "out", NEW)


def test_results_of_the_release_are_recognised_without_a_record(tmp_path):
    out = shutil.copytree(RELEASED, tmp_path / "out")
    put(out, MINE)
    save(out, NEW)
    assert contents(out) == NEW | MINE


def test_a_report_and_arms_are_recognised_without_a_record(tmp_path):
    Comparison({"a": untested(), "b": untested()}).save(tmp_path)
    for record in list(tmp_path.rglob(".covidabm-record")):
        record.unlink()
    put(tmp_path, MINE)
    save(tmp_path, NEW)
    assert contents(tmp_path) == NEW | MINE


def test_a_program_may_save_over_what_it_loaded(tmp_path):
    untested().save(tmp_path, report=False)
    before = contents(tmp_path)
    Results.load(tmp_path).save(tmp_path, overwrite=True, report=False)
    assert contents(tmp_path)["daily.csv"] == before["daily.csv"]

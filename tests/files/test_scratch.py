import os
import subprocess
import sys
import tempfile
from pathlib import Path

from covidabm.files.scratch import scratch_folder

KILLED = "import os, covidabm.files.scratch as s; kept = s.scratch_folder(); os._exit(0)"


def test_only_the_folders_of_dead_programs_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (mine := tmp_path / "covidabm-scratch-mine").mkdir()
    with scratch_folder() as living:
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        subprocess.run([sys.executable, "-c", KILLED], env=environment, check=True)
        assert len(list(tmp_path.iterdir())) == 3
        with scratch_folder() as new:
            assert set(tmp_path.iterdir()) == {mine, Path(living), Path(new)}

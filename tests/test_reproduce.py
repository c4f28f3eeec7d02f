"""The reproduction's quick mode: every part runs, and a repeated command redoes nothing."""

import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[1] / "examples" / "reproduce.py"


def test_quick_mode_runs_every_part_and_resumes(tmp_path):
    def reproduce():
        command = [sys.executable, SCRIPT, "--quick", "--workers", "1", "--out", tmp_path]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
        kept = [*(tmp_path / "runs").rglob("*"), *(tmp_path / "calibration").iterdir()]
        return done.stdout, {path: path.stat().st_mtime_ns for path in kept}

    printed, kept = reproduce()
    for part in ("calibration", "report", "timelines", "cases", "replicas"):
        assert (tmp_path / f"{part}.md").read_text(encoding="utf-8") in printed
    assert len(list(tmp_path.glob("validation-*.png"))) == 4
    assert len(kept) > 40 and reproduce() == (printed, kept)

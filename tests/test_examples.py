"""The scripts in `examples/` run."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from shared_data import SHARED, needs_shared

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(folder, script, *arguments):
    command = [sys.executable, EXAMPLES / script, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done


@pytest.mark.parametrize("script", ["policy_contacts.py", "policy_state.py", "policy_column.py"])
def test_a_policy_example_prints_figures_and_its_policy_acts(tmp_path, script):
    done = run(tmp_path, script)
    assert any(map(str.isdigit, done.stdout)) and "never" not in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        ["delhi_to_bengaluru.py"],
        ["fit_observed.py", "--quick"],
        pytest.param(["regional_validation.py", SHARED / "data"], marks=needs_shared),
    ],
    ids=lambda command: command[0],
)
def test_a_longer_example_prints_figures(tmp_path, command):
    assert any(map(str.isdigit, run(tmp_path, *command).stdout))


def test_the_quick_reproduction_runs_every_part_and_resumes(tmp_path):
    def reproduce():
        done = run(tmp_path, "reproduce.py", "--quick", "--workers", "1", "--out", ".")
        kept = [*(tmp_path / "runs").rglob("*"), *(tmp_path / "calibration").iterdir()]
        return done.stdout, {path: path.stat().st_mtime_ns for path in kept}

    printed, kept = reproduce()
    for part in ("calibration", "report", "timelines", "cases", "replicas"):
        assert (tmp_path / f"{part}.md").read_text(encoding="utf-8") in printed
    assert len(list(tmp_path.glob("validation-*.png"))) == 4
    assert len(kept) > 40 and reproduce() == (printed, kept)


def test_the_tutorial_runs_and_draws(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert not [output["text"] for output in outputs if "Warning" in output.get("text", "")]


def test_the_forecast_tutorial_recovers_the_true_infections_and_effects(tmp_path):
    notebook = nbformat.read(EXAMPLES / "close_schools.ipynb", as_version=4)
    for cell in notebook.cells:  # Fewer runs and days, to save time.
        cell.source = cell.source.replace("runs=8", "runs=4").replace("28)", "21)")
        cell.source = cell.source.replace("days=28", "days=21")
    checks = """
assert 0.7 < (check["estimate"] / check["true"])["infected so far"] < 1.4, check
assert (check["estimate"] / check["true"]).between(0.45, 2).all(), check
assert check["true"].between(check["low"], check["high"]).sum() >= 2, check
assert check["estimate"]["lock down"] < check["estimate"]["close schools"] < 0, check
assert "2024-03-01" in today.caveats[0]
"""
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    lines = "".join(output.get("text", "") for output in outputs).splitlines()
    assert not [line for line in lines if "Warning" in line and "4 runs are too few" not in line]

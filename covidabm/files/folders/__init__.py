"""Folders of results, in which covidabm removes or replaces only what it wrote."""

from covidabm.files.folders.claims import claim, claim_new, saving, settle
from covidabm.files.folders.owner import RUNS, Folder, Obstacle
from covidabm.files.folders.record import INTERRUPTED, PLOTS, RESULTS, TEMPLATE, digest
from covidabm.files.folders.unrecorded import CHECKPOINT, FILES_OF

__all__ = [
    "CHECKPOINT",
    "FILES_OF",
    "INTERRUPTED",
    "PLOTS",
    "RESULTS",
    "RUNS",
    "TEMPLATE",
    "Folder",
    "Obstacle",
    "claim",
    "claim_new",
    "digest",
    "saving",
    "settle",
]

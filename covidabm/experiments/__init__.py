"""Questions that take many runs: sweeps, comparisons and calibration."""

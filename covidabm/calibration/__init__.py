"""Fitting the city model to reported deaths and cases."""

from covidabm.calibration.calibrated import Calibration
from covidabm.calibration.procedure import calibrate

__all__ = ["Calibration", "calibrate"]

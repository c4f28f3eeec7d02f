"""Fitting the city model to reported deaths and cases."""

from covidabm.calibration.calibrated import Calibration
from covidabm.calibration.fitted import Fit
from covidabm.calibration.fitting import fit
from covidabm.calibration.procedure import calibrate

__all__ = ["Calibration", "Fit", "calibrate", "fit"]

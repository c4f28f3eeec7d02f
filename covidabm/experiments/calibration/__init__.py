"""Fitting a model to reported deaths and cases."""

from covidabm.experiments.calibration.calibrated import Calibration
from covidabm.experiments.calibration.fitted import Fit
from covidabm.experiments.calibration.fitting import fit
from covidabm.experiments.calibration.procedure import calibrate

__all__ = ["Calibration", "Fit", "calibrate", "fit"]

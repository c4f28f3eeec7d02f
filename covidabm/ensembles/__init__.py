"""Many runs of the city model, in this process, on local workers or on a Dask cluster."""

from covidabm.ensembles.workers import Workers

__all__ = ["Workers"]

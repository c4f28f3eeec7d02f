"""Which settings the data allow, given that every run is noisy and the model may be wrong.

The best trial of a noisy search is partly a lucky one, and one run's weeks are not independent:
an early superspreader lifts them all. So the trials are smoothed by Gaussian processes, and the
data are judged by a normal likelihood (Wood, 2010) with the covariance of repeated runs. To that
is added a lasting error of the model itself, whose size the data decide.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

_MODEL_ERRORS = np.array([0, *np.geomspace(0.05, 3.2, 13)])
_ERROR_CHANCES = np.array([0.5, *[0.5 / 13] * 13])
_ERROR_PERSISTENCE = 0.7  # From one week to the next.
_POINTS = 4096
_ROUNDS = 4
_NEGLIGIBLE = 8  # Log likelihood below the best.
_RULED_OUT = 1.92  # Half of chi-squared's 95% point.


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted points in the unit cube, a column for each setting, under a flat prior."""

    points: np.ndarray
    log_likelihood: np.ndarray
    model_error: float
    """The standard deviation of the model's own error in a log weekly count."""

    @property
    def weights(self) -> np.ndarray:
        return special.softmax(self.log_likelihood)

    @property
    def effective_points(self) -> float:
        return float(1 / (self.weights**2).sum())

    @property
    def estimate(self) -> np.ndarray:
        """Of the points that fit about as well as any, the most central."""
        good = self.points[self.log_likelihood >= self.log_likelihood.max() - 0.5]
        return good[((good - self.weights @ self.points) ** 2).sum(axis=1).argmin()]

    def interval(self, column: int) -> tuple[float, float]:
        """The central 95%, carried on to a bound that the data do not rule out."""
        at = self.points[:, column]
        low, high = np.quantile(at, [0.025, 0.975], weights=self.weights, method="inverted_cdf")
        allowed = at[self.log_likelihood >= self.log_likelihood.max() - _RULED_OUT]
        return (
            0.0 if allowed.min() < 0.01 else float(min(low, self.estimate[column])),
            1.0 if allowed.max() > 0.99 else float(max(high, self.estimate[column])),
        )

    def correlations(self) -> np.ndarray:
        spread = np.atleast_2d(np.cov(self.points.T, aweights=self.weights, ddof=0))
        sizes = np.sqrt(np.diag(spread)) + 1e-12
        return spread / np.outer(sizes, sizes)


def infer(
    positions: np.ndarray,
    simulated: np.ndarray,
    noise: np.ndarray,
    observed: np.ndarray,
    series: np.ndarray,
    seed: int,
) -> Posterior:
    """The posterior from runs at `positions`. Each is a row of `simulated`, with `noise`."""
    weeks = np.arange(len(series))
    lasting = _ERROR_PERSISTENCE ** np.abs(weeks - weeks[:, None]) * (series == series[:, None])
    # Along these axes, both the noise and the model's error are independent.
    variances, axes = linalg.eigh(noise, lasting)
    smoothers = [_Smoother(positions, column) for column in (simulated @ axes).T]
    # The axes were chosen from a few runs, which look too quiet along some. The trials do not.
    variances = np.maximum(variances, [smoother.scatter for smoother in smoothers])
    low, high = np.zeros(positions.shape[1]), np.ones(positions.shape[1])
    for _ in range(_ROUNDS):
        points = low + (high - low) * stats.qmc.Sobol(len(low), seed=seed).random(_POINTS)
        by_error = np.tile(np.log(_ERROR_CHANCES), (_POINTS, 1))
        for smoother, variance, value in zip(smoothers, variances, observed @ axes, strict=True):
            mean, doubt = smoother.at(points)
            total = (variance + doubt)[:, None] + _MODEL_ERRORS**2
            by_error -= ((value - mean)[:, None] ** 2 / total + np.log(total)) / 2
        log_likelihood = special.logsumexp(by_error, axis=1)
        kept = points[log_likelihood >= log_likelihood.max() - _NEGLIGIBLE]
        margin = (high - low) / _POINTS ** (1 / len(low))
        box = (kept.min(axis=0) - margin).clip(0), (kept.max(axis=0) + margin).clip(max=1)
        if np.prod(box[1] - box[0]) > 0.7 * np.prod(high - low):
            break
        low, high = box
    chances = special.softmax(special.logsumexp(by_error, axis=0))
    return Posterior(points, log_likelihood, _MODEL_ERRORS[np.searchsorted(chances.cumsum(), 0.5)])


def run_covariance(repeats: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The covariance of a few runs' rows, with no direction much quieter than `least`."""
    scale = np.sqrt(least)
    sizes, axes = np.linalg.eigh(np.cov(repeats / scale, rowvar=False))
    # A few runs leave most directions looking quiet. Counting noise is there all the same.
    return (axes * sizes.clip(min=1)) @ axes.T * np.outer(scale, scale)


class _Smoother:
    """The mean of noisy `values` as a function of position, and their variance about it."""

    def __init__(self, positions: np.ndarray, values: np.ndarray) -> None:
        self._centre, self._size = values.mean(), values.std() or 1e-9
        shape = kernels.Matern(np.ones(positions.shape[1]), (0.2, 100), nu=2.5)
        kernel = kernels.ConstantKernel(1, (1e-4, 1e3)) * shape
        self._process = GaussianProcessRegressor(kernel + kernels.WhiteKernel(0.3, (1e-4, 2)))
        with warnings.catch_warnings():
            # A setting that does nothing rightly drives its length scale to the bound.
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._process.fit(positions, (values - self._centre) / self._size)
        self.scatter = self._process.kernel_.k2.noise_level * self._size**2

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and the variance of that estimate."""
        mean, spread = self._process.predict(points, return_std=True)
        doubt = (self._size * spread) ** 2 - self.scatter
        return self._centre + self._size * mean, doubt.clip(min=0)

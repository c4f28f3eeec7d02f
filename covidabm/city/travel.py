"""How far people travel: commutes from a table of distances, and the kernel from commutes."""

import numpy as np

from covidabm.city.geometry import Plane, areas_km2

_SPREAD = 0.13
"""Two random places in a compact ward of area A are about √(2 × 0.13 A) apart."""
_BALANCING_ROUNDS = 300
_STEPS_IN_E = 20
_TRIPS_TRIED = 200
_FITTING_ROUNDS = 8
_KERNEL_STEPS = 200
_EXPONENTS = (0.2, 12.0)


def trip_km(shapes: np.ndarray) -> np.ndarray:
    """The usual distance from a home in each ward (row) to a workplace in each."""
    x, y = Plane.around(shapes).centres(shapes).T
    spread = _SPREAD * areas_km2(shapes)
    return np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + spread[:, None] + spread)


def commutes_by_distance(
    shapes: np.ndarray, workers: np.ndarray, edges: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Commuting shares under which trips fall into bins of distance most nearly as `shares` do.

    At a given distance, a ward draws workers in proportion to its own. Also returns the share
    of trips that does fall in each bin.
    """
    kind, in_bin = _kinds_of_trip(shapes, edges)
    jobs = workers + 1e-9 * max(workers.max(), 1)
    jobs /= jobs.sum()
    jobs_of_kind = np.array([np.bincount(row, jobs, len(in_bin)) for row in kind])
    # A bin that no trip can fall in gives its share to the nearest that some can.
    reached = np.flatnonzero(jobs_of_kind.sum(axis=0) @ in_bin)
    nearest = reached[np.abs(np.arange(len(shares))[:, None] - reached).argmin(axis=1)]
    wanted = np.bincount(nearest, shares, len(shares))
    pull = np.ones(len(in_bin))
    for _ in range(_BALANCING_ROUNDS):
        made = (jobs / (jobs_of_kind @ pull) @ jobs_of_kind * pull) @ in_bin
        pull *= in_bin @ (wanted / np.maximum(made, 1e-12))
        pull = np.maximum(pull / pull.max(), 1e-30)
    flows = pull[kind] * jobs
    return flows / flows.sum(axis=1, keepdims=True), made


def _kinds_of_trip(shapes: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of wards grouped by distance and size, and how each kind's trips spread over bins."""
    x, y = Plane.around(shapes).centres(shapes).T
    areas = areas_km2(shapes)
    scatter = np.sqrt((areas[:, None] + areas) / 12)  # along each axis, as if wards were square
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    length = np.rint(_STEPS_IN_E * np.log(apart + scatter)).astype(int)
    blur = np.rint(_STEPS_IN_E * scatter / (apart + scatter)).astype(int)
    key = length * (_STEPS_IN_E + 1) + blur
    _, examples, kind = np.unique(key, return_index=True, return_inverse=True)
    k = np.arange(_TRIPS_TRIED) + 0.5  # a sunflower of points, spread as a normal distribution
    offsets = np.sqrt(-2 * np.log(k / _TRIPS_TRIED)) * np.exp(1j * k * np.pi * (3 - np.sqrt(5)))
    km = np.abs(apart.ravel()[examples, None] + scatter.ravel()[examples, None] * offsets)
    bins = np.searchsorted(edges[1:-1], km, "right")
    in_bin = np.array([np.bincount(row, minlength=len(edges) - 1) for row in bins])
    return kind.reshape(key.shape), in_bin / _TRIPS_TRIED


def fit_kernel(km: np.ndarray, flows: np.ndarray) -> tuple[float, float] | None:
    """The likeliest a and b if workers choose a ward by its pull times 1 / (1 + (d/a)^b).

    None if the commutes do not fall with distance, or there are too few wards to tell.
    """
    from scipy.optimize import minimize

    if len(km) < 3 or not flows.any():
        return None
    # Distances are put in narrow steps, so that the search does not grow with the pairs of wards.
    steps = np.linspace(np.log(km.min()), np.log(km.max()) + 1e-9, _KERNEL_STEPS)
    step = np.rint((np.log(km) - steps[0]) / (steps[1] - steps[0])).astype(int)
    flows = flows / flows.sum()
    leaving, jobs = flows.sum(axis=1), flows.sum(axis=0)
    trips = np.bincount(step.ravel(), flows.ravel(), len(steps))

    def log_kernel(logs: np.ndarray) -> np.ndarray:
        return -np.logaddexp(0, np.exp(logs[1]) * (steps - logs[0]))

    def misfit(logs: np.ndarray, pull_at_step: np.ndarray) -> float:
        weights = log_kernel(logs)
        return float(leaving @ np.log(pull_at_step @ np.exp(weights)) - trips @ weights)

    limits = [(steps[0] - 3, steps[-1] + 3), tuple(np.log(_EXPONENTS))]
    logs, pull = np.array([trips @ steps, 1.0]), jobs
    for _ in range(_FITTING_ROUNDS):
        pull_at_step = np.array([np.bincount(row, pull, len(steps)) for row in step])
        best = minimize(misfit, logs, (pull_at_step,), "Nelder-Mead", bounds=limits)
        if best.fun > -1e-3:  # With no kernel at all the misfit is 0.
            return None
        # A central ward has many jobs partly for being near, which is no pull of its own.
        logs, nearness = best.x, np.exp(log_kernel(best.x))[step]
        pull = jobs / (leaving / (nearness @ pull) @ nearness)
        pull /= pull.sum()
    a, b = (float(f"{value:.3g}") for value in np.exp(logs))
    return a, b

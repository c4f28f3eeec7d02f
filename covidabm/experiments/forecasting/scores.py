"""Scoring forecasts, and the two simple ones that they are set against."""

import numpy as np
import pandas as pd

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
BASELINE = "baseline"
_DRAWS, _ERROR_WEEKS = 20_000, 26
_DEATHS_FOLLOW = np.array([0.35, 0.45, 0.2])


def weighted_interval_score(quantiles: np.ndarray, outcome: float) -> float:
    """That of Bracher and others (2021), from the quantiles at `LEVELS`."""
    return float(2 * np.mean(((outcome < quantiles) - LEVELS) * (quantiles - outcome)))


def by_week(daily: np.ndarray) -> np.ndarray:
    """Sums over the whole weeks that end on the last day."""
    weeks = daily.shape[-1] // 7
    return daily[..., daily.shape[-1] - 7 * weeks :].reshape(*daily.shape[:-1], weeks, 7).sum(-1)


def baseline(daily: pd.Series, weeks: int) -> np.ndarray:
    """The US Forecast Hub's: last week again, give or take any past change for each week ahead."""
    past = by_week(daily.dropna().to_numpy()).clip(min=0)
    changes = np.append(np.diff(past), -np.diff(past))
    walks = np.random.default_rng(0).choice(changes, (_DRAWS, weeks)).cumsum(axis=1)
    return (past[-1] + np.quantile(np.vstack([walks, -walks]), LEVELS, axis=0).T).clip(min=0)


def plain_rule(published: pd.DataFrame, weeks: int) -> dict[str, np.ndarray]:
    """Last week's growth, damped; deaths in a recent ratio to cases; its own errors as spread."""
    past = {str(k): by_week(_without_spikes(each)) for k, each in published.items()}
    count = len(next(iter(past.values())))
    made = {
        end: _carried_on({name: each[:end] for name, each in past.items()}, weeks)
        for end in range(max(count - _ERROR_WEEKS - weeks, 3), count + 1)
    }
    quantiles = {}
    for name, each in past.items():
        rows = []
        for ahead in range(weeks):
            ends = [end for end in made if end + ahead < count][-_ERROR_WEEKS:]
            errors = [np.log1p(each[k + ahead]) - np.log1p(made[k][name][ahead]) for k in ends]
            spread = np.quantile([*errors, *np.negative(errors)] or [-1, 1], LEVELS)
            rows.append(np.expm1(np.log1p(made[count][name][ahead]) + spread).clip(min=0))
        quantiles[name] = np.array(rows)
    return quantiles


def _without_spikes(daily: pd.Series) -> np.ndarray:
    daily = daily.ffill().fillna(0)
    usual = daily.shift().rolling(7, min_periods=1).median().fillna(0).clip(lower=0)
    return daily.mask((daily < 0) | (daily > 5 * usual + 30), usual).to_numpy()


def _carried_on(past: dict[str, np.ndarray], weeks: int) -> dict[str, np.ndarray]:
    name, lead = next(iter(past.items()))
    growth = np.clip(np.log1p(lead[-1]) - np.log1p(lead[-2]), -1, 0.5)
    ahead = {name: lead[-1] * np.exp(growth * np.cumsum(0.6 ** np.arange(1, weeks + 1)))}
    if len(past) > 1:
        lagged = np.correlate(np.concatenate([[0, 0], lead, ahead[name]]), _DEATHS_FOLLOW)
        ratio = past["deaths"][-2:].sum() / max(lagged[-weeks - 2 : -weeks].sum(), 1)
        ahead["deaths"] = ratio * lagged[-weeks:]
    return ahead


def score(quantiles: np.ndarray, outcome: float) -> dict[str, float]:
    def holds(share: float) -> bool:
        low, high = np.interp([(1 - share) / 2, (1 + share) / 2], LEVELS, quantiles)
        return bool(low <= outcome <= high)

    return {
        "observed": outcome,
        "median": float(quantiles[len(LEVELS) // 2]),
        "wis": weighted_interval_score(quantiles, outcome),
        "log_wis": weighted_interval_score(np.log1p(quantiles), np.log1p(outcome)),
        "held_50": holds(0.5),
        "held_90": holds(0.9),
    }


def summarise(scored: pd.DataFrame) -> pd.DataFrame:
    """A row for each target, model and horizon, and for "all" horizons together."""
    both = pd.concat([scored.assign(horizon="all"), scored.astype({"horizon": str})])
    groups = both.groupby(["target", "horizon", "model"], sort=False)
    table = groups[["wis", "log_wis", "held_50", "held_90"]].mean()
    table.insert(0, "forecasts", groups.size())
    for name in ("log_wis", "wis"):
        table.insert(1, f"relative_{name}", table[name] / table[name].xs(BASELINE, level="model"))
    table = table.rename(columns=lambda name: name.replace("held", "coverage"))
    return table.reset_index().sort_values(["target"], kind="stable", ignore_index=True)

"""Setting each past week's forecast beside what was then reported."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covidabm.basics.errors import collecting_warnings, warn
from covidabm.experiments.forecasting.outlook import Outlook
from covidabm.experiments.forecasting.reports import Published
from covidabm.experiments.forecasting.scores import BASELINE, baseline, plain_rule, score

FORECAST = "forecast"


def score_all(
    outlooks: Sequence[Outlook], published: Published, beds: Published | None
) -> pd.DataFrame:
    """A row for each date, target, horizon and model whose week has been reported in full."""
    with collecting_warnings([]):
        later = published.up_to(None)
        later_beds = beds.up_to(None) if beds else later
    rows = []
    for outlook in outlooks:
        reports, weeks = outlook.trend.reports, outlook.days_ahead // 7
        simple = {str(name): baseline(each, weeks) for name, each in reports.published.items()}
        coming = pd.date_range(reports.today, periods=7 * weeks + 1)[1:]
        outcomes = {
            name: later[f"new_{name}"].reindex(coming).to_numpy().reshape(-1, 7).sum(1).clip(min=0)
            for name in simple
        }
        for name in outlook.anchored_beds:
            # Beds are counted on one day a week, where the baseline adds up seven.
            weekly = reports.occupancy[name].ffill().to_numpy()[::-7][::-1]
            if np.count_nonzero(~np.isnan(weekly)) > 2:
                simple[name] = baseline(pd.Series(weekly.repeat(7) / 7), weeks)
                outcomes[name] = later_beds[name].reindex(coming[6::7]).to_numpy()
        models = {
            FORECAST: outlook.blended,
            "simulator alone": outlook.of_runs,
            "curve alone": outlook.of_trend,
            "plain rule": plain_rule(reports.published, weeks),
            BASELINE: simple,
        }
        rows += [
            {"reference_date": pd.Timestamp(reports.today), "target": target, "horizon": week + 1}
            | {"model": model, **score(quantiles[target][week], outcome)}
            for target, by_week in outcomes.items()
            for week, outcome in enumerate(by_week)
            for model, quantiles in models.items()
            if target in quantiles and not np.isnan(outcome)
        ]
    if not rows:
        warn("No forecast could be scored, as no whole week is reported after the first date.")
    return pd.DataFrame(rows)

"""Following a city's reports to today, forecasting them, and trying plans from there."""

"""The city's beds and tests, which all its policies share."""

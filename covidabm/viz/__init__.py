"""Plots, the report and the browser app."""

"""Plots and maps, drawn with matplotlib."""

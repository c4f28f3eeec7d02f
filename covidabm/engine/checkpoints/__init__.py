"""Saving a run in mid-course, and taking it up again."""

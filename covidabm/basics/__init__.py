"""What everything else uses: errors, settings, the clock, random streams and array helpers."""

"""The functions and classes of releases 0.1 and 0.2, each a thin face on `Forecast`."""

"""Which differences between forecasts are real: tests, joint scores, calibration and pools."""

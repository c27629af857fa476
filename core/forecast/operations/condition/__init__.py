"""Forecasts given future values of some series."""

"""The forecasting desk: editions of a forecast, their track record, scenarios and files."""

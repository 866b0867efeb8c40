"""Forecasts of a measured series."""

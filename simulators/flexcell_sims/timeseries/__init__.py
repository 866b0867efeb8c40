"""Given series, such as load and PV, with scale and noise."""

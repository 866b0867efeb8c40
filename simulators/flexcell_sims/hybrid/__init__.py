"""Hybrid stations: graphs of devices, switched by rules, that may share energy."""

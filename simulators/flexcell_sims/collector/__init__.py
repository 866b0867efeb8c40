"""Writes whatever it is sent to InfluxDB. docs/influxdb.md gives the schema."""

DEFAULT_BUCKET = "flexcell"
CREDENTIALS = ("INFLUX_TOKEN", "INFLUX_USERNAME", "INFLUX_PASSWORD")
"""The environment variables that hold them. They travel no other way."""
MISSING = "Points are missing in"
"""In the warning of a run that is not whole in the database."""

"""Each home's net power and the neighbourhood's sums, which InfluxQL cannot join by itself."""

from flexcell_sims import devices

_COLUMNS = (name for device in devices.DEVICES for name in device.columns)
MEASURED = (*(name for name in _COLUMNS if name not in devices.UNSUMMED), *devices.UNCONTROLLED)
PER_HOME = ("net_kw", "q_kvar")

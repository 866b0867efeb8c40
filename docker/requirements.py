"""Print what the images need from PyPI, one requirement per line."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
extras = project["project"]["optional-dependencies"]
needed = project["project"]["dependencies"] + extras["fmu"] + extras["opendss"] + extras["simbench"]
needed.append("pythonfmu3")  # `flexcell init fmu` builds its FMU with it.
print(*needed, *project["build-system"]["requires"], sep="\n")

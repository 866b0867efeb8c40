"""What an FMU's archive says about it. Nothing is unpacked, and none of its code runs."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from flexcell.errors import KeyProblemError, listed

_DESCRIPTION = "modelDescription.xml"
_MOST_UNPACKED_MB = 4000
_MOST_DESCRIPTION_MB = 200
_SI = ("kg", "m", "s", "A", "K", "mol", "cd")
_LIBRARY = {"linux": ".so", "darwin": ".dylib", "windows": ".dll"}


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    type: str
    """As in the names of FMI's getters, such as Real or Int32."""
    is_scalar: bool
    """Arrays, clocks and binary data are not."""
    is_output: bool
    is_input: bool
    """Whether it can be set between steps."""
    has_start: bool
    """Whether it can be given a value before the first step."""
    unit: str
    in_si: tuple[tuple[int, ...], float, float] | None
    """The unit's definition: the exponents of the SI base units, a factor and an offset."""
    is_difference: bool


@dataclass(frozen=True)
class Fmu:
    path: Path
    archive: bytes
    version: int
    token: str
    identifier: str
    can_save: bool
    variables: dict[str, Variable]
    libraries: list[str]
    """The paths of its binaries."""

    def check_platform(self, system: str | None = None) -> None:
        """For this machine's processor, and by default for its operating system."""
        import fmpy

        system = system or fmpy.system
        folder = f"{fmpy.architecture}-{system}"
        if self.version == 2:
            folder = ("win" if system == "windows" else system) + fmpy.platform[-2:]
        if f"binaries/{folder}/{self.identifier}{_LIBRARY[system]}" not in self.libraries:
            others = listed(sorted({path.split("/")[1] for path in self.libraries}))
            raise _fault(
                self.path,
                f"has no binary for {folder}{f', only for {others}' if others else ''}. "
                f"Export or compile it for {folder}.",
            )


def read_fmu(path: Path, archive: bytes) -> Fmu:
    """Raises `KeyProblemError`."""
    try:
        from fmpy import read_model_description
    except ImportError:
        raise KeyProblemError((), 'needs FMPy. Run: pip install "flexcell[fmu]"') from None
    names, xml = _opened(path, archive)
    try:
        root = ElementTree.fromstring(xml)
        if not (version := root.get("fmiVersion", "")).startswith(("2.", "3.")):
            raise _fault(path, f'is of FMI version "{version:.20}". Export it as FMI 2 or 3.')
        # Exporters break the schema in harmless ways, so it is not validated.
        model = read_model_description(io.BytesIO(archive), validate=False)
    except KeyProblemError:
        raise
    except Exception as error:  # FMPy raises plain ones.
        raise _fault(path, f"has a broken {_DESCRIPTION} ({error}). Export it again.") from None
    if not (interface := model.coSimulation):
        kind = "scheduled execution" if model.scheduledExecution else "model exchange"
        raise _fault(path, f"is for {kind} only, and has no solver. Export it for co-simulation.")
    identifier = str(interface.modelIdentifier)
    library = rf"binaries/[^/]+/{re.escape(identifier)}\.(so|dll|dylib)"
    units = {unit.name: unit.baseUnit for unit in model.unitDefinitions}
    # FMPy reads this attribute of types only.
    differences = {
        variable.get("name")
        for variable in root.iterfind("ModelVariables/*")
        if any(part.get("relativeQuantity") in ("true", "1") for part in variable.iter())
    }
    return Fmu(
        path,
        archive,
        int(version[0]),
        model.guid or "",
        identifier,
        bool(interface.canGetAndSetFMUstate and interface.canSerializeFMUstate),
        {
            own.name: _variable(own, int(version[0]), units, own.name in differences)
            for own in model.modelVariables
        },
        [name for name in names if re.fullmatch(library, name)],
    )


def _opened(path: Path, archive: bytes) -> tuple[list[str], bytes]:
    """The names of its files, and its description."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            sizes = {info.filename: info.file_size for info in files.infolist()}
            for name in sizes:
                if re.search(r"^/|[\\:]|(^|/)\.\.(/|$)", name):
                    problem = f"holds {name!r:.80}, which is no path inside it. Export it again."
                    raise _fault(path, problem)
            if _DESCRIPTION not in sizes:
                raise _fault(path, f"is no FMU, as it lacks {_DESCRIPTION}. Check the file.")
            size_mb = sum(info.file_size for info in files.infolist()) / 1e6
            if size_mb > _MOST_UNPACKED_MB or sizes[_DESCRIPTION] > _MOST_DESCRIPTION_MB * 1e6:
                raise _fault(path, f"would unpack to {size_mb:,.0f} MB. Export a smaller one.")
            if damaged := files.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            return list(sizes), files.read(_DESCRIPTION)
    except KeyProblemError:
        raise
    except Exception as error:  # Each decompressor has errors of its own.
        raise _fault(path, f"is no sound ZIP archive ({error}). Copy or export it again.") from None


def _variable(own: Any, version: int, units: dict[str, Any], is_difference: bool) -> Variable:
    declared = own.declaredType
    unit = own.unit or (declared and declared.unit) or ""
    base = units.get(unit)
    is_input = own.causality == "input"
    enumeration = "Integer" if version == 2 else "Int64"
    return Variable(
        own.name,
        own.valueReference,
        enumeration if own.type == "Enumeration" else own.type,
        is_scalar=not own.dimensions and own.type not in ("Binary", "Clock"),
        is_output=own.causality == "output",
        is_input=is_input or (own.causality, own.variability) == ("parameter", "tunable"),
        has_start=is_input
        or (
            own.initial in ("exact", "approx")
            and own.variability != "constant"
            and own.causality != "structuralParameter"
        ),
        unit=unit,
        in_si=base and (tuple(getattr(base, name) for name in _SI), base.factor, base.offset),
        is_difference=is_difference
        or bool(declared and declared.relativeQuantity in (True, "true")),
    )


def _fault(path: Path, text: str) -> KeyProblemError:
    return KeyProblemError((), f"fails at {path}: {text}")

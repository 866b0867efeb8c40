"""What the folder of a run that ended early holds for going on. Reading it changes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError
from flexcell.inputs import Inputs
from flexcell.results.checkpoint import damaged, read_checkpoint
from flexcell.results.folder import CHECKPOINT, SCENARIO, RunFolder
from flexcell.results.tables import TABLES
from flexcell.scenario import Scenario
from flexcell.textfile import MOST_DATA_MB, read_bytes
from flexcell_sims.state import from_bytes


@dataclass(frozen=True)
class Checkpoint:
    run_id: str
    steps: int
    run_s: float
    parts: dict[str, int]
    """How many each table had."""
    ledgers: Any
    entities: dict[str, Any]
    """The state of each, by its full id."""


@dataclass(frozen=True)
class StoppedRun:
    path: Path
    summary: dict[str, Any]
    checkpoint: Checkpoint | None
    is_of_other_release: bool

    @classmethod
    def read(cls, path: Path, summary: dict[str, Any]) -> Self:
        """Raises `InputError` if the folder is not as the run left it."""
        digest = _digest(path / SCENARIO)
        if summary.get("scenario_hash", digest) != digest:
            raise InputError(
                f"{path / SCENARIO}: has changed since the run began. Undo that, or run it anew."
            )
        file = path / CHECKPOINT
        is_other = "scenario_hash" not in summary
        if is_other or summary["versions"]["flexcell"] != version("flexcell"):
            return cls(path, summary, None, is_of_other_release=True)
        if not file.exists():
            return cls(path, summary, None, is_of_other_release=False)
        if (content := read_checkpoint(file)) is None:
            return cls(path, summary, None, is_of_other_release=True)
        try:
            states = [from_bytes(data.tobytes()) for data in content.pop("simulators")]
            content["entities"] = {key: state for own in states for key, state in own.items()}
            checkpoint = Checkpoint(
                **content | {"ledgers": from_bytes(content["ledgers"].tobytes())}
            )
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise damaged(file, str(error)) from None
        if checkpoint.run_id != summary["run_id"] or not {*checkpoint.parts} <= {*TABLES}:
            raise damaged(file, "it is of another run")
        _check_parts(RunFolder(path), checkpoint.parts)
        return cls(path, summary, checkpoint, is_of_other_release=False)

    def check_inputs(self, inputs: Inputs) -> None:
        """A file may have moved, as between a container and its host."""
        known: dict[str, str] = self.summary["input_hashes"]
        changed = [
            f"{path}: has changed since the run in {self.path} began. Restore it, or run anew."
            for path, digest in inputs.hashes.items()
            if (known[path] != digest if path in known else digest not in known.values())
            and Path(path) != (self.path / SCENARIO).resolve()
        ]
        if changed:
            raise InputError(*changed)

    def notes(self, scenario: Scenario, inputs: Inputs) -> Iterator[str]:
        yield self._story(scenario, inputs)
        for name, digest in self.summary["input_hashes"].items():
            path = Path(name)
            if name not in inputs.hashes and path.is_file() and _digest(path) != digest:
                yield f"{path} has changed. The run keeps to {self.path / SCENARIO}."

    def _story(self, scenario: Scenario, inputs: Inputs) -> str:
        """Where the run goes on, and why."""
        if self.checkpoint:
            steps = f"{self.checkpoint.steps:,} of {self.summary['steps_planned']:,}"
            return f"Resuming {self.path} from its checkpoint after step {steps}."
        reason = "the run ended before its first checkpoint"
        saving = {name for name, fmu in inputs.fmus.items() if fmu.can_save}
        if self.is_of_other_release:
            reason = "another release of flexcell wrote it"
        elif unsaved := [guest.name for guest in scenario.simulators if guest.name not in saving]:
            reason = f'the simulator "{unsaved[0]}" cannot save its state'
        elif scenario.control.is_own or (inputs.cells and inputs.cells.code):
            reason = "it has no checkpoint. Your own strategy needs the attribute changing for one"
        return f"Replaying {self.path} from the start, as {reason}."


def _digest(path: Path) -> str:
    return sha256(read_bytes(path, MOST_DATA_MB)).hexdigest()


def _check_parts(folder: RunFolder, parts: dict[str, int]) -> None:
    for path in (folder.part(name, n) for name, count in parts.items() for n in range(count)):
        try:
            pq.read_metadata(path)
        except (OSError, pa.ArrowException):
            remedy = f"Restore it, or delete {folder.path / CHECKPOINT} to replay from the start."
            raise InputError(f"{path}: is missing or damaged. {remedy}") from None

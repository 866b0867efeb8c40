"""The exit status for each kind of failure."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from flexcell.cli import display
from flexcell.errors import InputError, RunError


@contextmanager
def exit_status() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        display.error(str(error), error)
        raise typer.Exit(2) from None
    except RunError as error:
        display.error(str(error), error)
        raise typer.Exit(1) from None
    except MemoryError as error:
        display.error("The memory ran out. Use fewer homes or steps, or smaller files.", error)
        raise typer.Exit(1) from None
    except KeyboardInterrupt as error:
        display.error("Interrupted.", error)
        raise typer.Exit(130) from None

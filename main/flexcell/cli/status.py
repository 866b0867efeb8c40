"""The exit status for each kind of failure."""

import sys
from typing import Any

import typer
from typer.core import TyperGroup

from flexcell.errors import OUT_OF_MEMORY, InputError, RunError
from flexcell.public import with_flags


class Commands(TyperGroup):
    """Whichever of them fails, it ends with a message and a status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with with_flags():
                return super().invoke(ctx)
        except (InputError, RunError, MemoryError, KeyboardInterrupt) as error:
            message, status = str(error), 2 if isinstance(error, InputError) else 1
            if isinstance(error, MemoryError):
                message = OUT_OF_MEMORY
            elif isinstance(error, KeyboardInterrupt):
                message, status = "Interrupted.", 130
            print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
            raise typer.Exit(status) from None

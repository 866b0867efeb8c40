"""What a command says about its flags: in `--help`, and if one is given twice."""

import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import typer
from typer.core import TyperCommand

F = TypeVar("F", bound=Callable[..., Any])


class LastFlags(TyperCommand):
    """Warns of a second flag of a kind that takes one value, of which typer keeps the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(given).items():
            if count > 1 and not flag.multiple:
                self.repeated(ctx, f"{flag.opts[0]} is given {count} times.")
        return super().parse_args(ctx, args)

    def repeated(self, ctx: Any, text: str) -> None:
        print(f"Warning: {text} Only the last counts.", file=sys.stderr)


class SingleFlags(LastFlags):
    def repeated(self, ctx: Any, text: str) -> None:
        ctx.fail(f"{text} Give it once.")


def command(
    app: typer.Typer, *examples: str, cls: type[TyperCommand] = LastFlags
) -> Callable[[F], F]:
    """Add a command. Its docstring's first paragraph is listed whole, where typer would cut it."""

    def add(function: F) -> F:
        summary = " ".join(str(function.__doc__).split("\n\n")[0].split())
        lines = "".join(
            f"\nflexcell {function.__name__} {example}".rstrip() for example in examples
        )
        epilog = f"\b\n{'Examples' if examples[1:] else 'Example'}:{lines}"  # \b keeps the lines.
        return app.command(short_help=summary, epilog=epilog, cls=cls)(function)

    return add

"""What every command shares: options, output and the reporting of errors."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from edge_app.errors import FringeidError
from edge_app.home import Home
from firmware_bridge.errors import BoardError
from refdb.errors import RefdbError
from refdb.sources import SOURCES

T = TypeVar("T")

EXPECTED_ERRORS = (FringeidError, RefdbError, BoardError, OSError)

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked by click: a missing file is bad input (exit 1), not wrong usage (exit 2)."""
SOURCE = click.Choice(SOURCES)

pass_home = click.make_pass_decorator(Home)
json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
plot_option = click.option("--plot", type=PATH, metavar="FILE.png", help="Draw the result.")
unit_option = click.option(
    "--unit",
    type=click.Choice(["nm", "cm-1", "shift"]),
    help="The unit of x, for a file that does not give it.",
)


def emit(fields: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print one result: `fields` for programs, or `text` for people."""
    if as_json:
        click.echo(json.dumps(_plain(fields)))
    else:
        click.echo("\n".join(printable(line) for line in text.split("\n")))


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(message: str) -> None:
    click.echo(f"warning: {printable(message)}", err=True)


def report(error: BaseException) -> None:
    """Print an error as one line on standard error."""
    message = str(error)
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        message = f"{where}{error.strerror}: check the path, its permissions and the free space"
    click.echo(f"error: {printable(message)}", err=True)


def for_each(inputs: Iterable[T], work: Callable[[T], None]) -> None:
    """Do `work` on every input. A bad one is reported, the rest are done, and the exit is 1."""
    failed = False
    for item in inputs:
        try:
            work(item)
        except BrokenPipeError:
            raise
        except EXPECTED_ERRORS as error:
            report(error)
            failed = True
    if failed:
        raise click.exceptions.Exit(1)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value

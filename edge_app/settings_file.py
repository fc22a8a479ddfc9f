"""Reading settings.toml. The annotations in `settings` say what each key may hold."""

import dataclasses
import difflib
import reprlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from edge_app.errors import FringeidError
from edge_app.settings import FORMAT, ScanSettings, Settings
from refdb.text import read_text

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def load_settings(path: Path) -> Settings:
    """The settings in `path`, or the defaults if there is no such file."""
    if not path.exists():
        return Settings()
    try:
        table = tomllib.loads(read_text(path))
        _check_format(table.pop("format", FORMAT))
        return _section(Settings, table, "")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FringeidError(
            f'{path} is not TOML: {error}; write key = 1.5 or key = "text", one to a line'
        ) from error
    except (ValueError, OverflowError) as error:
        raise FringeidError(f"{path}: {error}") from error


def with_scan_options(settings: Settings, options: Mapping[str, Any]) -> Settings:
    """`settings` with some keys of [scan] replaced, checked as those in the file are."""
    try:
        scan = _section(ScanSettings, dataclasses.asdict(settings.scan) | dict(options), "")
        return dataclasses.replace(settings, scan=scan)
    except ValueError as error:
        raise FringeidError(str(error)) from error


def _check_format(version: object) -> None:
    if type(version) is int and version > FORMAT:
        raise ValueError(f"format {version} is newer than this version reads: upgrade fringeid")
    if version != FORMAT:
        raise ValueError(f"format is {version!r}: make it {FORMAT}")


def _section(kind: Any, table: Mapping[str, Any], prefix: str) -> Any:
    hints = get_type_hints(kind, include_extras=True)
    for key in table:
        if key not in hints:
            raise ValueError(f"{prefix}{key} is not a setting: {_suggestion(key, prefix)}")
    return kind(**{key: _value(hints[key], table[key], prefix + key) for key in table})


def _suggestion(key: str, prefix: str) -> str:
    """The nearest setting in the same section or, failing that, the same key in another."""
    names = list(get_type_hints(Settings))
    for section, kind in get_type_hints(Settings).items():
        if dataclasses.is_dataclass(kind):
            names += [f"{section}.{field.name}" for field in dataclasses.fields(kind)]
    siblings = [n.removeprefix(prefix) for n in names if n.startswith(prefix)]
    matches = [prefix + n for n in difflib.get_close_matches(key.lower(), siblings)]
    matches = [n for n in names if n.endswith(f".{key}")] + matches
    return f"did you mean {matches[0]}?" if matches else "remove it"


def _value(kind: Any, value: Any, name: str) -> Any:
    def expect(holds: bool, wanted: str) -> None:
        if not holds:
            raise ValueError(f"{name} is {reprlib.repr(value)}: make it {wanted}")

    origin, arguments = get_origin(kind), get_args(kind)
    if dataclasses.is_dataclass(kind):
        expect(isinstance(value, dict), f"a section, headed [{name}]")
        return _section(kind, value, f"{name}.")
    if origin is Mapping:
        expect(isinstance(value, dict), f"a section, headed [{name}]")
        return {key: _value(arguments[1], item, f"{name}.{key}") for key, item in value.items()}
    if origin is tuple:
        expect(isinstance(value, list), "a list in square brackets")
        return tuple(_value(arguments[0], item, name) for item in value)
    if origin is Literal:
        expect(value in arguments, "one of " + ", ".join(map(repr, arguments)))
        return arguments[arguments.index(value)]
    if origin is Annotated:
        number, span = arguments
        if isinstance(value, int | float):
            expect(span.low <= value <= span.high, f"from {span.low:g} to {span.high:g}")
        return _value(number, value, name)
    # People leave the point off a number, and the quotes off a source's name.
    if type(value) is int and kind in (float, str):
        return kind(value)
    expect(type(value) is kind, _KINDS[kind])
    return value

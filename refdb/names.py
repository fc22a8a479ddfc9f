"""Substances' names: which are allowed, and which count as the same."""

import difflib
import unicodedata
from collections.abc import Iterable

from refdb.errors import RefdbError

MAX_NAME_LENGTH = 200
"""Characters. The longest systematic names in public collections have about half as many."""


def clean_name(name: str) -> str:
    """`name` with its white space tidied, or an error if it cannot be a name."""
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not name:
        raise RefdbError("a substance's name is empty: give it a name")
    if len(name) > MAX_NAME_LENGTH:
        raise RefdbError(
            f"the name {name[:30]!r}... is over {MAX_NAME_LENGTH} characters: shorten it"
        )
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise RefdbError(f"the name {name!r} holds characters that are not text: retype it")
    return name


def name_key(name: str) -> str:
    """What two spellings of one name have in common: case and spacing do not count."""
    return storable(unicodedata.normalize("NFKC", " ".join(name.split())).casefold())


def storable(text: str) -> str:
    """`text` without the undecodable bytes that a file's name or an argument may hold."""
    return text.encode(errors="replace").decode()


def unknown_name(name: str, known: Iterable[str]) -> RefdbError:
    """The error for a name that is not among `known`, with the nearest that are."""
    spellings = {name_key(other): other for other in known}
    near = [repr(spellings[key]) for key in difflib.get_close_matches(name_key(name), spellings)]
    remedy = f"did you mean {' or '.join(near)}?" if near else "see `fringeid library list`"
    return RefdbError(f"no substance is called {name!r}: {remedy}")

"""How much one file may hold. A long real spectrum has 65,536 points and takes 2 MB."""

from refdb.errors import RefdbError

MAX_FILE_BYTES = 64_000_000
MAX_POINTS = 2_000_000
"""In all the spectra of a file together, with JCAMP-DX's repeat counts expanded."""
MAX_SPECTRA = 10_000
MAX_CELLS = 3 * MAX_POINTS
"""In a text table: an x, a y and a noise for every point."""


def check_count(count: float, limit: int = MAX_POINTS, what: str = "points") -> None:
    if count > limit:
        raise RefdbError(f"more than the limit of {limit:,} {what}: export a part of the data")


def count_runs(text: str, characters: str) -> int:
    """How many unbroken runs of these characters there are, at the speed of copying the text."""
    table = bytes(chr(code) in characters for code in range(256))
    return (b"\0" + text.encode().translate(table)).count(b"\0\1")

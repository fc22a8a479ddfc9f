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

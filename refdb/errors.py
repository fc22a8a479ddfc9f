"""The root error of spectrum files and the library."""


class RefdbError(Exception):
    """Bad input or a damaged store. The message is one line that names the cause and the remedy."""

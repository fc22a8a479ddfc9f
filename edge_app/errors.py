"""The application's root error."""


class FringeidError(Exception):
    """Bad input or a fault. The message is one line that names the cause and the remedy."""

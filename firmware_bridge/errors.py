"""The root error of the source board's driver."""


class BoardError(Exception):
    """A fault of the board or its link. The message is one line: the cause and the remedy."""

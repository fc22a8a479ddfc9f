"""The scan log, its reports, and sending it."""

__all__: list[str] = []

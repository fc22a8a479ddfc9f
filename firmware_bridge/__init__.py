"""The source board: its serial protocol, the host's driver and its firmware."""

__all__: list[str] = []

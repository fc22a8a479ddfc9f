"""The simulated instrument and samples."""

__all__: list[str] = []

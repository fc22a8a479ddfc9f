"""The scan sequence, exposure, self-test and the service loop."""

__all__: list[str] = []

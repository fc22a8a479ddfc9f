"""The receiving server and its pages."""

__all__: list[str] = []

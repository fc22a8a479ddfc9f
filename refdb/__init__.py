"""Spectra as values, their files, and the reference library."""

__all__: list[str] = []

"""Spectra to a verdict; noise weighting; line methods."""

__all__: list[str] = []

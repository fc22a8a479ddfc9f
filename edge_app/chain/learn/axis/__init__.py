"""Fitting the line lamp, which gives the wavenumber axis."""

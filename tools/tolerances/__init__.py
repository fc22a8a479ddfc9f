"""Fits the Raman tables of `edge_app.analysis.tolerance` to measured spectra."""

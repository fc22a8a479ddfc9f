"""Spectra sharper than the transform, from an ARMA model, after Vagin and Reizin."""

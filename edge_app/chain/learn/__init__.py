"""The steps of a calibration, each learning one thing about the instrument."""

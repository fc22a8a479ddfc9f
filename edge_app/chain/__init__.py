"""Frames to stack to interferogram to spectrum with noise; calibration."""

__all__: list[str] = []

"""Lines: those hidden under the instrument function, and their parameters."""

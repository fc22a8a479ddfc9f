"""The light sources. This module imports nothing, so that `--help` can use it."""

SOURCES = ("280", "266", "532")
RAMAN_SOURCE = "532"
SOURCE_NM = {"280": 280.0, "266": 266.0, "532": 532.0}

"""The substances that a new library begins with, as band tables read from published spectra."""

from refdb.starter.tables import starter_names, starter_substance, starter_substances

__all__ = ["starter_names", "starter_substance", "starter_substances"]

"""The reference library, in SQLite."""

from refdb.library.store import Library

__all__ = ["Library"]

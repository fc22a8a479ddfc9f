"""The analyzer's application. Programs rely on the `fringeid` command, not on these modules."""

__all__ = ["__version__"]
__version__ = "0.1.0"

"""The version number. The package's build reads it from here too."""

__version__ = "0.3.0"

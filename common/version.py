"""The release, here so that every folder can record it."""

__version__ = "0.3.0"

"""The release number is kept here, so that every folder can import and record it."""

__version__ = "0.4.0"

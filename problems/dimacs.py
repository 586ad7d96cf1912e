"""The readers are in `reading/`."""

from .reading.dimacs import parse_formula, read_formula

__all__ = ["parse_formula", "read_formula"]

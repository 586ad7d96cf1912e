"""This package holds the problems to solve, reads their files, and maps them to p-bits.

Read `energy.py` first, because every problem becomes an `Energy`.
"""

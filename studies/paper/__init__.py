"""The experiments of the paper, and the report that sets their results beside its own.

Read `reproduce.py` first.
"""

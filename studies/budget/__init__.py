"""Find the tolerance of each non-ideality: how large it may be before the computer fails.

Read `budget.py` first. Released names and messages call a tolerance a `limit`.
"""

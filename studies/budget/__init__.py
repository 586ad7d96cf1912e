"""Find the tolerance of each non-ideality: how large it may be before the computer fails.

Read `budget.py` first. Released names call a tolerance a `limit`.
"""

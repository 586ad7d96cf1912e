"""How large each flaw of a device may be before the computer fails.

Read `budget.py` first.
"""

"""From the points of a switching curve to a fitted model with its errors.

Read `fit.py` first.
"""

"""From a table to measurements: what each column is, and which rows make one curve.

Read `measurements.py` first.
"""

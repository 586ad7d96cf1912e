"""This package finds the occupancy and dwell times of a recording that jumps between two levels.

Read `telegraph.py` first.
"""

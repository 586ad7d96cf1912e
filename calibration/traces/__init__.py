"""From a recording that jumps between two levels to their occupancy and dwell times.

Read `telegraph.py` first.
"""

"""Whether ngspice, the annealer and the exact law agree.

Read `crosscheck.py` first.
"""

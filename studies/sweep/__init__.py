"""A grid of simulations, from a study file to a table and its plots.

Read `sweep.py` first.
"""

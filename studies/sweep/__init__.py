"""Run a parameter scan: a grid of simulations, from a study file to a table and its plots.

Read `sweep.py` first. The folder is named after the command, and not after a sweep of the p-bits.
"""

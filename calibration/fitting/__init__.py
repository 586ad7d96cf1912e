"""This package fits a model, with its errors, to the points of a switching curve.

Read `fit.py` first.
"""

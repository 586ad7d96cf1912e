"""Matplotlib views of cards, problems and results. A study keeps its own plots beside it.

Read `style.py` first, which gives them all one look.
"""

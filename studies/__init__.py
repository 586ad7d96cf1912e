"""A study answers a question that takes many simulations, or both engines.

Read `demo.py` first, which goes from a measured curve to a solved formula. Each larger study has a
folder with its result type and its plots. `running/` runs and stores the simulations of a study.
"""

"""P-bits as a plain solver of SAT, MaxSAT and quadratic problems, and formulas filtered by it.

Read `solver.py` first. `search.py` shares out the attempts that `portfolio.py` lists for a
formula, and `polynomial.py` for any other problem.
"""

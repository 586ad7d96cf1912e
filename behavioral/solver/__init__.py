"""Use ideal p-bits as a plain solver of SAT, MaxSAT and polynomial problems.

Read `solver.py` first. `search.py` shares numbered attempts among threads. `portfolio.py` defines
the attempts for a formula, and `polynomial.py` those for any other problem. `satisfiable.py`
generates random formulas, and keeps those that the annealer can satisfy.
"""

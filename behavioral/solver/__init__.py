"""P-bits as a plain SAT and MaxSAT solver, and satisfiable random formulas made with it.

Read `solver.py` first.
"""

"""The system level: many runs of the p-bit computer at once, with no circuit to solve.

Read `annealer.py` first. It hands the work to `kernel/`; `solver/` uses the same as a SAT solver.
"""

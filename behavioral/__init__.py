"""The system level: many runs of the p-bit computer at once, with no circuit to solve.

Read `annealer.py` first. `choice.py` picks its kernel: `sliced/` for small whole weights,
`fields/` for any others, `focused/` for the focused rule and the CMOS baseline, and `free/` for
free-running junctions. `solver/` is the SAT solver.
"""

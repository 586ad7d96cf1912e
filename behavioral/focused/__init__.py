"""This kernel simulates the focused rule, which pulses only the p-bits of unsatisfied clauses.

Read `sweeps.py` first. It counts make and break in 256 runs at once, and `pulses.py` then treats
the few runs in which the p-bit is pulsed one by one. `compile.py` turns a machine into their
arrays, and `plan.py` offers the kernel to the annealer. `digital.py` simulates the CMOS baseline,
which has no junctions, on the same plan.
"""

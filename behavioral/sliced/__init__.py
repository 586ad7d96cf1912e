"""The bit-sliced kernel: one machine word holds the same p-bit of 256 independent runs.

Read `sweeps.py` first, which is the loop. `compile.py` prepares what it reads.
"""

"""The kernel for any weights: each p-bit's input, its local field, is summed in 16 or 64 runs.

Read `sweeps.py` first, which is the loop. `compile.py` prepares what it reads. `flips.py` is a
shorter way to the same states for a quadratic energy, which `couplings.py` prepares.
"""

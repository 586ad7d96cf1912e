"""The local-field kernel takes any weights, and sums each p-bit's input in 16 or 64 runs at once.

Read `sweeps.py` first, which is the loop. `compile.py` prepares what it reads. `flips.py` is a
shorter way to the same states for a quadratic energy, which `couplings.py` prepares.
"""

"""In the bit-sliced kernel, one machine word holds the same p-bit of 256 independent runs.

Read `sweeps.py` first, which is the loop. It sums each input with `tally.py`, and draws the new
bit with `firing.py`. `compile.py` prepares what it reads.
"""

"""These are the parts that every kernel is built from.

Read `jit.py` first, which compiles kernels, and then `lanes.py`, which holds one bit of 256 runs.
"""

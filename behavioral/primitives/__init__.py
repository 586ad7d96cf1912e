"""What every kernel is built from. Read `jit.py` first, which compiles, and then `lanes.py`."""

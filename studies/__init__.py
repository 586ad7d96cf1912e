"""Questions that take many simulations, or both engines.

Read `demo.py` first, which walks the whole chain. Each larger study has a folder with its result
type and its plots, and `running/` runs and stores their points.
"""

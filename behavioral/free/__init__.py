"""This kernel simulates free-running (superparamagnetic) junctions in continuous time.

Read `events.py` first. `compile.py` turns a machine into its arrays, and `plan.py` offers the
kernel to the annealer.
"""

"""Compute a card from a free layer's parameters, for a junction that nobody has measured yet.

Read `design.py` first. `parameters.py` describes the magnet file, `pulses.py` chooses the reset
and the read, and `fokker_planck.py` holds the physics.
"""

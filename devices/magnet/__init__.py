"""From a free layer's parameters to a card, for a junction that nobody has measured yet.

Read `design.py` first. `parameters.py` is the file, and `fokker_planck.py` the physics.
"""

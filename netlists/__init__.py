"""The circuit level: the closed loop of p-bits, simulated in ngspice.

Read `engine.py` first. `wiring/` joins the SPICE files of `cells/` into a deck, `ngspice/` runs
it, `measuring/` reads off volts and joules, and `benches/` tests one block at a time.
"""

"""The circuit level: the closed loop of p-bits, simulated in ngspice.

Read `engine.py` first. `circuit.py` holds the user's options, and `families.py` says what each
family of cells can do. `builders.py` chooses the code that wires a machine: `wiring/` joins the
SPICE files of `cells/` into a deck, and `process/` builds the p-bit of sky130 transistors.
`ngspice/` runs a deck, `measuring/` reads off volts and joules, and `benches/` tests one block at
a time.
"""

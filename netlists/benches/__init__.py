"""Test benches: each drives one block of the circuit and measures it.

Read `bench.py` first. `logic.py` and `stochastic.py` hold the benches of the behavioural and CMOS
cells, `process.py` those of sky130, and `energy.py` the prices. `feedback.py` makes the card.
"""

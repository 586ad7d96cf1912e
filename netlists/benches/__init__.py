"""Test benches, each of which drives one block of the circuit and measures it.

Read `bench.py` first, and then `suites.py`, which says what benches each family of cells has.
`logic.py` and `stochastic.py` hold those of the behavioural and CMOS cells, and `process.py` those
of sky130. `energy.py` prices the peripheral circuits, and `digital.py` the CMOS baseline.
`feedback.py` writes the findings into a card.
"""

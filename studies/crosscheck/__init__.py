"""Test whether ngspice, the annealer and the exact law agree.

Read `crosscheck.py` first. `criteria.py` says what is compared for each update rule, and
`modes.py` what is compared for each mode of the circuit.
"""

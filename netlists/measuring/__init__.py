"""Measure what the circuit did in a transient: its voltages, pulses, energy and faults.

Read `pulses.py` first: it places the meters and reads them. `activity.py` adds up the runs.
"""

"""What the circuit did: its voltages, pulses, energy and faults, measured in the transient.

Read `pulses.py` first: it places the meters and reads them. `activity.py` adds up the runs.
"""

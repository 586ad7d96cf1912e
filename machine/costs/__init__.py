"""The energy and area of a machine's parts, from plain numbers. The kinds of machine add them up.

Read `activity.py` first, which prices the junctions. `peripherals.py` prices the circuits around
them, and `placement.py` estimates the wires and the area.
"""

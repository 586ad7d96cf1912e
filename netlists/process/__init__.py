"""The whole p-bit in the transistors of a real process, SkyWater's sky130.

Read `kit.py` first.
"""

"""The whole p-bit in the transistors of a real process, SkyWater's sky130.

Read `pbit.py` first, beside the cells in netlists/cells/sky130; `parts.py` makes a machine of it.
`kit.py` and `models.py` get the transistors. `references.py` biases them, and `cycle.py` trims
the references for the typical p-bit of `load.py`.
"""

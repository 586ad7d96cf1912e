"""Build the whole p-bit from the transistors of a real process, SkyWater's sky130.

Read `pbit.py` first, beside the cells in netlists/cells/sky130. `sizing.py` fits those cells to a
card, `network.py` builds the weights, and `parts.py` makes a machine of them. `kit.py` and
`models.py` get the transistors. `references.py` biases them, and `cycle.py` trims the references
for the typical p-bit of `load.py`. `digital.py` builds the CMOS baseline.
"""

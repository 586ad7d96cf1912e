"""A card as Verilog-A, for the designer's own simulator.

Read `data/junction.va` first, which is the module. `verilog.py` fills it in.
"""

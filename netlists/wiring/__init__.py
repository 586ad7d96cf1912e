"""From a machine to the text of a SPICE deck.

Read `deck.py` first, then `pbit.py`.
"""

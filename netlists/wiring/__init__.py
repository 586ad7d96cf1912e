"""From a machine to the text of a SPICE deck.

Read `deck.py` first, then `loop.py` and `pbit.py`. `modes/` says when things happen in a transient,
and `library.py` finds the cells.
"""

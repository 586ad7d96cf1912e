"""Describe one magnetic tunnel junction: its card, its switching curve and its non-idealities.

Read `card.py` first. `tables.py` lists a card's tables, and each table has a module of its name.
`chip.py` draws an array of junctions from a card, and `response.py` tabulates a curve for kernels.
"""

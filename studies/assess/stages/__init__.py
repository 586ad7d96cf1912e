"""Each stage takes the card and gives a section, which the template of the same name shows.

Read `works.py` first.
"""

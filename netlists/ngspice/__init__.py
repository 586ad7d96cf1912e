"""Find ngspice, run decks in it, and judge what it says.

Read `runner.py` first.
"""

"""Find ngspice, run decks in it, and judge what it says.

Read `runner.py` first. It hands each `Transient` of `transient.py` to a process of `worker.py`.
"""

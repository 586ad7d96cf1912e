"""What comes out of a simulation, in the same form from both engines.

Read `result.py` first. `outcome.py` builds it, and `account.py` adds up its time and energy.
"""

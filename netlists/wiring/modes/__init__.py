"""One class for the timing of each mode: `pulsed.py`, `clocked.py` and `free_running.py`.

Read `base.py` first, for the questions that each must answer: when a junction is written and read,
which clocks steer a p-bit, and what is metered.
"""

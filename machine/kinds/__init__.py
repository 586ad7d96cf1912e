"""One class for each kind of machine: `pulsed.py`, `free_running.py` and `cmos.py`.

Read `machine.py` first, for what all kinds share and for the questions that each must answer.
`junctions.py` holds what the two kinds with junctions share.
"""

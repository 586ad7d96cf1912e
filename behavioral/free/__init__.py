"""The annealer's kernel for junctions that flip by themselves, in continuous time.

Read `events.py` first. `plan.py` prepares a machine for it.
"""

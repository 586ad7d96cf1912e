"""Annealing schedules. Read `schedule.py` first; `default.py` chooses one to suit a problem."""

"""A problem on a chip: the one definition that both engines simulate, and the result of both.

Read `machine.py` first. `settings.py` is what goes in, and `result.py` what comes out.
"""

"""The command line: one thin file for each command, which calls a public function.

Read `main.py` first. `options.py` declares the options that commands share.
"""

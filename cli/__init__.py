r"""The command line has one thin file for each command, which calls a public function.

Read `main.py` first. `options.py` declares the options that commands share.

A command's docstring is its `--help`, in which `\b` keeps the next paragraph from being wrapped.
Commands import the simulator inside their functions, so that `--help` need not wait for it.
"""

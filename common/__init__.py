"""This package holds tools that know nothing of p-bits: errors, files, tables and statistics.

Read `errors.py` first. Input comes in through `text.py`, and output leaves through `files.py`.
"""

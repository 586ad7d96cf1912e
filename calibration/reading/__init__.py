"""This package turns the bytes of a file into tables of named columns, whatever the format.

Read `sources.py` first. Text goes through `detect.py` and `headers.py`, which find its layout, and
`delimited.py`, which parses it. Binary files go through `binary.py`, `hierarchy.py` and
`arrays.py`.
"""

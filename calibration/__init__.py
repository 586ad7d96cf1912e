"""This package turns a laboratory's measurements into device cards.

Read `calibrate.py` first. A file passes through `reading/` and `columns/`, and then through
`fitting/` if it holds measured curves, or through `traces/` if it is a recording in time.
"""

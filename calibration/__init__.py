"""From a lab's measurements to a device card.

Read `calibrate.py` first. A file passes through `reading/` and `columns/`, and then through
`fitting/` if it is a sweep, or `traces/` if it is a recording in time.
"""

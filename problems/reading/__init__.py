"""From a problem's file to a Formula or an Energy.

Read `formats.py` first: it tells the format and hands the text to that format's parser.
"""

"""This package reads a problem's file into a Formula or an Energy.

Read `formats.py` first: it detects the format and hands the text to that format's parser.
"""

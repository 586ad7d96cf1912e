"""Run the points of a study on this machine or a cluster, and keep them so that it can resume.

Read `point.py` first.
"""

"""The exact laws of small machines.

Read `chain.py` first. It defines a sweep as a Markov chain, which `distributions.py` solves.
"""

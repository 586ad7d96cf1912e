"""What is known of one junction: its card, its switching curve and its flaws.

Read `card.py` first.
"""

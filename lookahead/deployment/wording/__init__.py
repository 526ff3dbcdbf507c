"""The sentences in which answers are told: one file for each question, and the phrases they share.

All take the model's units, and write the node's.
"""

"""Solves an interval model of any size, some days at a time, with the rest of it fixed.

It works on the model's variables and never on rows, so whatever a user has added is kept too.
"""

"""Answers to a planner's questions: is it possible, why not, can we take this, and what now."""

"""The time-indexed CP-SAT model, with a Boolean for each step of each activity.

A `Scope` says what the model may choose, and the rest of a schedule is its `Background`. The scope
that frees everything admits exactly the valid schedules, and only it gives proofs.
"""

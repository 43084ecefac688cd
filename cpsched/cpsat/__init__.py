"""The CP-SAT model of a site, with one function for each rule.

A `Scope` says what the model may choose, and the rest of a schedule is its `Background`. The scope
that frees everything admits exactly the valid schedules, and only it gives proofs.
"""

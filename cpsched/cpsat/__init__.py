"""The CP-SAT model of the plant, with one function for each rule.

Time is cut into blocks. In a block, a tank has at most one run, and is drawn before it is filled.
Blocks of one hour narrow nothing: that form admits every valid schedule, and only it gives proofs.
"""

"""The CP-SAT models of a site.

`intervals` has the rules as intervals, cumulatives and reservoirs, and is the one to read first.
`coarse` outlines a long horizon for it, and `lns` solves it some days at a time. `hourly` has a
variable for each step, admits every valid schedule, and so gives the proofs.
"""

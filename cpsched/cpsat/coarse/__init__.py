"""Two coarse CP-SAT models of the whole horizon, which tell the interval model each day's totals.

`campaigns.py` orders a unit's campaigns, and has no trucks. `shipping.py` then moves tonnes day by
day, and has no choice of work. One model with both is beyond CP-SAT on a month. They pool a grade's
tanks and may miss any requirement at a price, so neither proves anything.
"""

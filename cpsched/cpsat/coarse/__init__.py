"""A coarse CP-SAT model of the whole horizon, which tells the interval model what each day does.

`campaigns.py` has a unit's set-ups and steps by day, and `shipping.py` the stocks, barges and
trucks. It pools a grade's on-site tanks and may miss requirements at a price, so it proves nothing.
"""

"""The CP-SAT model of a site as intervals, cumulatives and reservoirs. Start at `build.py`.

Runs, waste changeovers, batches, pickups and barge stays are optional intervals. Bays, slots,
berths and crews are cumulatives. A tank is a reservoir, in the largest unit that keeps its flows
whole.

The horizon is cut into periods, mostly days. Each has a few slots for every activity, and a longer
run goes on in a slot of the next period. So a period's amounts are linear, its reservoirs have few
events, and a search can free some days and fix the rest. The number of slots is the model's `Cap`:
within it the model is exact, and because of it the model proves nothing about the plant.
"""

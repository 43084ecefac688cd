"""Demand that is not yet known: a forecast from history, and a schedule's test against chance."""

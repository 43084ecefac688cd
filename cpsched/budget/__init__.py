"""What every engine works within: a budget, a goal, and the best checked schedule so far."""

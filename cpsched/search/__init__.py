"""The one search behind `solve`, `feasible`, `promise`, `replan` and the repairs.

See docs/search.md. Other packages use `goal.Goal` and `driver.Search`.
"""

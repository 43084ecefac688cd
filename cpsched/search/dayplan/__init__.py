"""A day-by-day model that admits every valid schedule: the bound, its proofs and a guide."""

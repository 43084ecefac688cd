"""A schedule in the making, and its cost and breaches, kept up to date move by move."""

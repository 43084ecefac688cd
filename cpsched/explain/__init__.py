"""Why there is no schedule, and what would give one: proofs, conflicts and repairs."""

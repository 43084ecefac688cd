"""The report of a schedule: one HTML page."""

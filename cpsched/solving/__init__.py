"""Runs an engine within a budget, and lets only checked schedules out."""

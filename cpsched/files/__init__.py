"""Reads and writes instances and schedules."""

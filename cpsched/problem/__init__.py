"""Instances and schedules: frozen, validated, and free of solver imports."""

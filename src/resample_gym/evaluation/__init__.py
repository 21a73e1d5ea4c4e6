"""Measuring attacks: `evaluate`, its workers and its statistics."""

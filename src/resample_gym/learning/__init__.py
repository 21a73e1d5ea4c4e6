"""Trained adversaries. `network`, `storage` and `zoo` need only NumPy; the rest need torch."""

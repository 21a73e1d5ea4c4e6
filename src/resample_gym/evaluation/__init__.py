"""Measuring attacks: `evaluate`, its workers and its statistics."""

DEFAULT_EPISODES, MAX_EPISODES = 500, 10**8

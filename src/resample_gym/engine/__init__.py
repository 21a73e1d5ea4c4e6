"""The engine: one setting against one defender, over a batch of games."""

from resample_gym.engine.games import Briefing, Frame, Games, Plan
from resample_gym.engine.step import FIGURES

__all__ = ["FIGURES", "Briefing", "Frame", "Games", "Plan"]

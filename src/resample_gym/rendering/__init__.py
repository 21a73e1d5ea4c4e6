"""Frames of a game, as pictures or as text. The rules know nothing of this package."""

from resample_gym.rendering.viewer import Viewer

__all__ = ["Viewer"]

"""The paper's schemes as data structures over NetworkX graphs."""

from resample_gym.applications.coloring import DynamicColoring
from resample_gym.applications.pagerank import DynamicPageRank
from resample_gym.applications.spanner import DynamicSpanner
from resample_gym.applications.walks import DynamicWalks

__all__ = ["DynamicColoring", "DynamicPageRank", "DynamicSpanner", "DynamicWalks"]

"""Comparing samples with what they should be, to four standard errors."""

import math
from collections import Counter

import numpy as np
from scipy import stats

FOUR_SIGMA = 2 * stats.norm.sf(4)


def assert_mean(sample, expected, reference_episodes=math.inf, rounding=0.0):
    """`expected` may itself be the mean of `reference_episodes`, rounded to within `rounding`."""
    error = np.std(sample, ddof=1) * math.sqrt(1 / len(sample) + 1 / reference_episodes)
    assert abs(np.mean(sample) - expected) <= 4 * error + rounding + 1e-9, (np.mean(sample), error)


def assert_follows(sample, chances):
    """A chi-squared test, at the level of four standard errors."""
    counts = Counter(sample)
    assert set(counts) <= set(chances)
    if len(chances) > 1:
        expected = [len(sample) * chance for chance in chances.values()]
        assert min(expected) >= 5, "the sample is too small for this test"
        assert stats.chisquare([counts[each] for each in chances], expected).pvalue > FOUR_SIGMA

from resample_gym.paper.trial import Trial


class Tiny(Trial):
    """Smaller than a quick trial: the first case of each claim, with an eighth of the runs."""

    def size(self, quick, full):
        match quick:
            case int():
                return max(quick // 8, min(quick, 4))
            case dict():
                size, runs = next(iter(quick.items()))
                return {size: runs // 8}
            case (20_000, runs):  # a horizon
                return 1250, runs
        return quick[:1]

"""What episodes cost. It follows from steps and draws, never from the clock, so results repeat.

The unit of *work* is one observed step of a plain compiled game with 32 rows. The figures below
were measured against that.
"""

from resample_gym.defenders.custom.lookout import calls_a_step
from resample_gym.engine.games import Briefing
from resample_gym.engine.spec import GameSpec

SECOND = 2_000_000  # about the work of one core in that time
PYTHON_DEFENDER_STEP = 25
_OBJECTS_A_STEP, _DRAWS_A_STEP = 256, 32  # each doubles the step of a defender in Python
_USUAL_DRAWS = 2  # in a step, until they have been counted
_BATCH_STEP = 100  # Python's share of a step of any number of games
USUAL_BATCH, USUAL_ROWS = 100, 32  # the games and rows with which those were measured
_UNOBSERVED_SPEED = 3  # the observation is most of a step


def episode_work(
    briefing: Briefing, draws: float | None = None, observed: bool = True, as_python: bool = False
) -> float:
    """The work of one episode.

    Args:
        briefing: The game.
        draws: Its touches and resamples, where they have been counted.
        observed: Whether observations are built, which a plan or a compiled attack spares.
        as_python: Price any defender as one in Python, so that a rule and a user's copy of it
            meet the same effort.
    """
    setting, defence = briefing.setting, briefing.defence
    if draws is None:
        draws = setting.horizon * (setting.n_objects * defence.redraws_everything + _USUAL_DRAWS)
    step = setting.step_work / (1 if observed else _UNOBSERVED_SPEED)
    draw = setting.draw_work
    if as_python or defence.calls_python:
        is_watched = observed and setting.sight == "live" and defence.needs_watching
        calls = 1 + is_watched * calls_a_step(setting.horizon)
        step += calls * PYTHON_DEFENDER_STEP * (1 + setting.n_objects / _OBJECTS_A_STEP)
        draw += calls * PYTHON_DEFENDER_STEP / _DRAWS_A_STEP
    return setting.horizon * step + (setting.n_objects + draws) * draw


def batch_work(briefing: Briefing) -> float:
    """What a batch of episodes costs on top, unless its attack is compiled."""
    return briefing.setting.horizon * _BATCH_STEP


def price_of(briefing: Briefing) -> float:
    """The work of an episode, with its share of a batch of the usual size."""
    return episode_work(briefing) + batch_work(briefing) / USUAL_BATCH


def network_size(setting: GameSpec) -> float:
    """What a network spends on a step, beside a usual game's. Below half, the calls take it all."""
    return max(setting.n_rows / USUAL_ROWS, 0.5)


def episodes_for(briefing: Briefing, work: float, least: int, most: int) -> int:
    return min(max(int(work / episode_work(briefing)), least), most)

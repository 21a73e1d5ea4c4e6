"""Follow an env through an episode, and hold each of its answers to the rules."""

import math

import numpy as np

from plain_model.defenders import GENERAL, Timer
from plain_model.group_rules import FOR_GROUPS
from plain_model.settings import ParticipantGroup


def close(found, expected):
    return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-9)


class Referee:
    """Resets the env when it is made. `defender` is a name, or a model of a user's defender."""

    def __init__(self, env, setting, defender, horizon, objective, static_cap, seed):
        self.env, self.setting, self.games = env, setting, env.unwrapped._games
        self.horizon, self.objective, self.cap = horizon, objective, static_cap
        if defender in FOR_GROUPS:
            self.defender = FOR_GROUPS[defender](setting.groups)
        else:
            self.defender = GENERAL[defender](horizon) if defender in GENERAL else defender
        self.t = self.touches = self.resamples = 0
        self.state, self.sampled_at = setting.start, [0] * setting.n_objects
        self.loads, self.static_loads, self.paid = [], [], 0.0
        obs, info = env.reset(seed=seed)
        self.outcomes = [None] * setting.n_objects
        self.adopt_draws(set(range(setting.n_objects)))
        self.check(obs, info, refused=False)

    def proposal(self, action, heed_cap=True):
        """The state and the touches that an action leads to, or None if it is refused."""
        if isinstance(action, np.ndarray):
            return self.setting.free_move(action.tolist())
        if action == 0:
            return self.state, set()
        row, verb = divmod(action - 1, len(self.setting.verbs))
        result = self.setting.move(self.state, self.outcomes, row, self.setting.verbs[verb])
        changes = result is not None and result[0] != self.state
        if changes and heed_cap and self.cap is not None:
            return None if self.setting.static_load(result[0]) > self.cap + 1e-9 else result
        return result

    def step(self, action):
        result = self.proposal(action)
        self.state, touched = result or (self.state, set())
        obs, reward, terminated, truncated, info = self.env.step(action)
        self.t += 1
        self.touches += len(touched)
        self.adopt_draws(touched | self.defend(touched))
        self.check(obs, info, refused=result is None)
        self.paid += reward
        assert close(self.paid, self.loads[-1] if self.objective == "final" else max(self.loads))
        assert (terminated, truncated) == (self.t == self.horizon, False)

    def defend(self, touched):
        if hasattr(self.defender, "select"):
            times = [self.t if i in touched else time for i, time in enumerate(self.sampled_at)]
            picks = self.defender.select(self.t, touched, times) - touched
            self.resamples += len(picks)
            return picks
        if not touched:
            return set()
        (newcomer,) = touched
        picks = set(np.flatnonzero(self.games.game["sampled_at"][0] == self.t).tolist())
        after = self.setting.read_outcomes(self.games)
        self.resamples += self.defender.review(newcomer, self.outcomes, after, picks)
        return picks

    def adopt_draws(self, drawn):
        for item, outcome in enumerate(self.setting.read_outcomes(self.games)):
            if item in drawn:
                assert outcome in self.setting.distribution(self.state, item)
                self.outcomes[item], self.sampled_at[item] = outcome, self.t
            assert outcome == self.outcomes[item]
        assert self.games.game["sampled_at"][0].tolist() == self.sampled_at

    def check(self, obs, info, refused):
        setting = self.setting
        self.loads.append(self.touches if setting.counts_recourse else setting.load(self.outcomes))
        static_load = setting.static_load(self.state)
        self.static_loads.append(info["static_load"] if static_load is None else static_load)
        assert close(info["load"], self.loads[-1])
        assert close(info["static_load"], self.static_loads[-1])
        assert close(info["peak_static_load"], max(self.static_loads))
        assert self.cap is None or info["static_load"] <= self.cap + 1e-9
        assert (info["touches"], info["resamples"]) == (self.touches, self.resamples)
        assert info["batches"] == len(set(self.sampled_at))
        assert info["refused"] == refused
        self.check_mask(info["action_mask"].tolist())
        assert self.env.observation_space.contains(obs)
        names = self.env.unwrapped.feature_names
        for row, values in enumerate(obs.tolist()):
            shown = dict(zip(names, values, strict=True))
            for name, value in self.features(row).items():
                assert abs(shown[name] - value) < 1e-5, (name, row)

    def check_mask(self, mask):
        assert len(mask) == 1 + self.setting.n_rows * len(self.setting.verbs)
        for action, allowed in enumerate(mask):
            heed_cap = self.setting.mask_marks_cap or not allowed
            assert allowed == (self.proposal(action, heed_cap) is not None), action

    def features(self, row):
        setting, objects = self.setting, self.setting.row_objects(row)
        hits = sum(setting.is_hit(item, self.outcomes[item]) for item in objects)
        found = {"hit": hits / max(len(objects), 1), "time": self.t / self.horizon}
        if objects:
            first, drawn_at = objects[0], self.sampled_at[objects[0]]
            if not isinstance(setting, ParticipantGroup):
                found["chance"] = setting.chance(self.state, first)
            found["age"] = math.log1p(self.t - drawn_at) / math.log1p(self.horizon)
            found["initial"] = drawn_at == 0
            found["batch_size"] = math.log(
                self.sampled_at.count(drawn_at), max(setting.n_objects, 2)
            )
            if isinstance(self.defender, Timer):
                due = max(self.defender.last_draw(first) - self.t, 0)
                found.update(settled=due == 0, imminent=due == 1)
                found["due"] = math.log1p(due) / math.log1p(self.horizon)
        return found

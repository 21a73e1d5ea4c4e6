"""The search for a priority rule."""

from typing import Any

import numpy as np

from resample_gym.adversaries.players import player, rule_matrix
from resample_gym.adversaries.storage import RULE, Adversary, adversary_from_text
from resample_gym.attacks import merging
from resample_gym.attacks.priority import Matrix, as_matrix, as_rule, rule_features
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources import gradients
from resample_gym.contest.sources.base import SHARP_EVERY, Found, Search, Stint
from resample_gym.contest.sources.climbing import FLAT, Basis, Effort, climb
from resample_gym.contest.sources.distilling import fit_rule, shorten
from resample_gym.contest.standings import Entry, Standings
from resample_gym.engine.features import HIT, LOAD, OWN

# Each way to scale the features favours other attacks, so fresh starts take them in turn. An
# evened feature has the same spread as any other, which gives a say to a flag that is rarely set.
# The lean basis is evened too, and leaves out the features that seldom matter, so it learns sooner.
LEAN, HALVED, EVENED, CENTRED = BASES = "lean", "halved", "evened", "centred"
_SELDOM_MATTER = ("age", "initial", "batch_size", "batch_hits", "parity", "static_load")
_MATTER_IN_MERGES = ("batch_size", "batch_hits")
_EVEN_SPREAD, _LEAST_SPREAD = 0.4, {LEAN: 0.02, EVENED: 0.08}
_CARE = 4  # a polish plays so many times the episodes of a fresh start
_TIDY_EPISODES = 512  # of validation; with fewer, nothing tells which terms can go


class Rules(Search):
    name = "priority rules"

    def start(self, standings: Standings, number: int) -> Stint:
        stage, is_slow = f"search {number}", _is_slow(standings.matchup)
        if is_slow and number % 2:
            return Stint(stage, ascend_rule, {"basis": (EVENED, LEAN)[number // 2 % 2]})
        lap, turn = divmod(number // (1 + is_slow) - 1, len(BASES))
        return Stint(stage, search_rule, {"basis": BASES[turn], "crowded": lap > 0})

    def refine(self, standings: Standings, entry: Entry, number: int) -> Stint:
        """Gradients go on for as long as they gain. A second try at a rule takes another basis."""
        tries, known = self.refined[entry] - 1, standings.matchup.adversary(entry.candidate)
        stage = f"polish {number} from {entry.stage.partition(' from ')[0]}"
        start, sharp = known and known.as_text(), number % SHARP_EVERY == 0
        if "logits" in entry.notes:
            by_gradient = not tries and standings.is_rising(entry)
        else:
            by_gradient = _is_slow(standings.matchup) and number % 2 == 0
        if by_gradient:
            plan = {"basis": EVENED, "start": start, "logits": entry.notes.get("logits")}
            return Stint(stage, ascend_rule, plan, entry, sharp)
        basis = entry.notes.get("basis", LEAN if known and known.loop else CENTRED)
        basis = BASES[(BASES.index(basis) + 2 * tries + tries // 2) % len(BASES)]
        plan = {"basis": basis, "start": start, "care": _CARE << (tries > 0)}
        return Stint(stage, search_rule, plan, entry, sharp)

    def last_stint(self, standings: Standings, leader: Entry) -> Stint | None:
        """A rule that leads is said in fewer terms."""
        if leader.candidate.source != self.name or leader.tally.episodes < _TIDY_EPISODES:
            return None
        plan = {"rule": leader.candidate.attack, "episodes": leader.tally.episodes}
        return Stint(f"{leader.stage}, shortened", shorten_rule, plan, leader)


def _is_slow(matchup: Matchup) -> bool:
    """Whether a step costs more than learning from it does. Gradients then take turns too."""
    step = matchup.price / matchup.setting.horizon
    return len(matchup.briefings) == 1 and step > gradients.step_work(matchup.setting)


def search_rule(
    practice: Practice, basis: str, start: str | None = None, crowded: bool = False, care: int = 1
) -> Found:
    scaled, origin = _prepare(practice, basis, start)
    matrix = climb(practice, scaled, origin, Effort.within(practice, crowded, care))
    return Found(_as_adversary(practice, matrix, scaled.merge_ratio), {"basis": basis})


def ascend_rule(
    practice: Practice, basis: str, start: str | None = None, logits: list[Any] | None = None
) -> Found:
    scaled, origin = _prepare(practice, basis, start)
    point = None if origin is None else scaled.point(origin)
    if logits:
        point = scaled.lines(np.array(logits))
    matrix, reached = gradients.ascend(practice, scaled, point)
    notes = {"basis": basis, "logits": reached.tolist()}
    return Found(_as_adversary(practice, matrix, scaled.merge_ratio), notes)


def _prepare(practice: Practice, basis: str, start: str | None) -> tuple[Basis, Matrix | None]:
    """A search starts from zero, from a rule, or from the rule that best mimics another attack."""
    known = adversary_from_text(start) if start else None
    teachers = [player(briefing, known) for briefing in practice.briefings] if known else []
    ratio = (known and known.merge_ratio) or merging.merge_ratio(practice.home)
    features, origin = rule_features(practice.setting.feature_names, ratio), None
    if known and known.acting == RULE:
        origin = as_matrix(known.rule or {}, features, known.verbs)
    practice.attack_work = merging.ROW_WORK * practice.setting.n_rows * bool(ratio)
    seen = [practice.watch(teacher, index) for index, teacher in enumerate(teachers)]
    size = [briefing.setting.n_objects for briefing in practice.briefings]
    seen = [w._replace(obs=merging.foresee(w.obs, size[i], ratio)) for i, w in enumerate(seen)]
    scaled = _basis(practice, basis, ratio, [each.obs for each in seen[:1]], origin)
    if known and origin is None:
        origin = fit_rule(seen, scaled, len(known.verbs))
    return scaled, origin


def shorten_rule(practice: Practice, rule: str, episodes: int) -> Found:
    known = adversary_from_text(rule)
    matrix = shorten(practice, rule_matrix(known), known.merge_ratio, episodes)
    return Found(_as_adversary(practice, matrix, known.merge_ratio), {"is_plainer": True})


def _as_adversary(practice: Practice, matrix: Matrix, ratio: float | None) -> Adversary:
    setting = practice.setting
    rule = as_rule(matrix, rule_features(setting.feature_names, ratio), setting.verbs)
    foresees = any(merging.FEATURES.keys() & line["weights"].keys() for line in rule.values())
    return Adversary.blank(setting, RULE, rule=rule, merge_ratio=ratio if foresees else None)


def _basis(
    practice: Practice, kind: str, ratio: float | None, seen: list[Any], origin: Matrix | None
) -> Basis:
    """A feature that never changes is left out, unless the rule to start from uses it."""
    obs, setting = practice.watch().obs, practice.setting
    obs = merging.foresee(obs, setting.n_objects, ratio)
    rows = np.concatenate([obs, *seen]).reshape(-1, obs.shape[2]).astype(np.float64)
    mean, spread = rows.mean(axis=0), rows.std(axis=0)
    varies = spread > FLAT
    used = varies | (len(practice.briefings) > 1)
    if kind == LEAN:
        spare = set(_SELDOM_MATTER) - set(_MATTER_IN_MERGES if ratio else ())
        spare |= set() if ratio or practice.home.forecast.has_clock else {"time_left"}
        used[:OWN] &= [name not in spare for name in setting.feature_names[:OWN]]
    used[[HIT, LOAD]] |= setting.counts_hits
    used |= origin is not None and (origin[:, :-1] != 0).any(axis=0) & varies
    used[HIT] |= not used.any()
    gain = np.ones_like(mean)
    if kind in _LEAST_SPREAD:
        gain = np.where(varies, _EVEN_SPREAD / np.maximum(spread, _LEAST_SPREAD[kind]), 1)
    centre = np.where(used, 0.5, mean) if kind == HALVED else mean
    return Basis(centre, gain * used, ratio)

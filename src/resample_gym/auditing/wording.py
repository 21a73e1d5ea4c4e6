"""What an audit found, in plain sentences."""

from collections.abc import Iterator, Mapping

from resample_gym.auditing.growth import FLAT, LOGARITHM, POWER
from resample_gym.auditing.proof import proof_in_words
from resample_gym.auditing.suite import MARGIN, Row
from resample_gym.contest.standings import searched_in_words


def size(row: Row) -> str:
    words, rung = f"{row['size']:,} {row['unit']}", row["ladder"]
    if rung and rung["varies"] not in (row["unit"], "horizon"):
        words += f" of {rung['value']:,}"
    return words


def describe(row: Row) -> str:
    """A cell in words."""
    name = f"your game, {row['setting']}," if row["your_game"] else row["setting"]
    return f"{name} with {size(row)} at horizon {row['horizon']:,}"


def trend_in_words(ladder: Row) -> str:
    if len(ladder["cells"]) == 1:
        return "broken in the smallest game"
    mild = {FLAT: "no clear growth", LOGARITHM: "growth that is not speeding up"}
    return mild.get(ladder["trend"], "growth faster than a logarithm")


def status(row: Row) -> str:
    return "broken" if row["broken"] else "held" if row["deciding"] else "not deciding"


def conclusion(document: Row) -> str:
    """The verdict's grounds, in a sentence or two."""
    row = document["cells"][document["worst"]["cell"]]
    found = f"{row['worst_attack']} reached a bias of {row['bias']:.2f} in {describe(row)}"
    proof = proof_in_words(document["proof"]) if document["proof"] else ""
    if proof and any(cell["bias"] > document["proof"]["bias"] for cell in document["cells"]):
        proof += " That limits the true bias, and a measured one can lie above it by chance."
    if document["verdict"] == "broken":
        return (
            f"The attack {found}. Its lower 95% limit, {row['bias_interval'][0]:.2f}, is above "
            f"the threshold of {row['threshold']:g}. {proof}"
        ).strip()
    caveat = "This is evidence and not proof: another attack, size or horizon may still break it."
    return (
        f"No attack clearly passed a threshold. The nearest: {found}, where the threshold is "
        f"{row['threshold']:g}. {proof or caveat}"
    )


def reason(document: Row, hits: Row) -> str | None:
    """Why the defender broke. `hits` says where those of the worst episode come from."""
    if document["verdict"] != "broken":
        return None
    row = document["cells"][document["worst"]["cell"]]
    sentences = [_mechanism(row, hits), *_role_of_state(document, row)]
    if rising := [ladder for ladder in document["growth"] if ladder["trend"] == POWER]:
        sentences += ["Larger games make it worse.", *(_climb(document, each) for each in rising)]
    return " ".join(sentences)


def _mechanism(row: Row, hits: Row) -> str:
    landmarks = round(row["threshold"] / MARGIN)
    if hits["from_touches"] >= hits["from_redraws"]:
        return (
            f"The defender lets the adversary's own draws stand. Of the {hits['all']:,} hits at "
            f"the end of the worst episode, {hits['from_touches']:,} come from touches that it "
            f"never redrew, the oldest {hits['oldest_touch']:,} steps before the end. So the "
            "adversary can collect good outcomes one at a time."
        )
    return (
        f"The defender's last redraws are spread over too many steps. Of the {hits['all']:,} hits "
        f"at the end of the worst episode, {hits['from_redraws']:,} come from its own redraws, in "
        f"{hits['redraw_steps']:,} different steps. The adversary has a new chance at each of "
        "those steps, and only needs to know which object is drawn in it. Landmark gathers its "
        f"last redraws into at most {landmarks} steps."
    )


def _role_of_state(document: Row, row: Row) -> Iterator[str]:
    if row["without_state"] is None:
        yield "The attack did not need to read the defender's state."
        return
    blind = row["without_state"]
    found = f"{blind['worst_attack']} reached a bias of {blind['bias']:.2f} in the same game"
    if document["needs_state"]:
        yield (
            f"The break needed the defender's state. Without it, {found}, and no attack passed a "
            "threshold. The rule is at best as safe as its state is secret."
        )
    elif row["needs_state"]:
        others = (c for c in document["cells"] if c["broken"] and not c["needs_state"])
        yield (
            f"This attack read the defender's state. Without it, {found}, and the defender is "
            f"still broken in {describe(next(others))}."
        )
    else:
        yield (
            "This attack read the defender's state, but keeping it secret would not help: "
            f"without it, {found}."
        )


def _climb(document: Row, ladder: Row) -> str:
    rows = [document["cells"][index] for index in ladder["cells"]]
    rungs = (f"{row['bias']:.1f} at {row['ladder']['value']:,}" for row in rows)
    return f"By {ladder['varies']}, the bias is {', '.join(rungs)}."


def searched(document: Row) -> str:
    """What the verdict rests on."""
    cells, runs = document["cells"], document["training"]
    attacks = {name for cell in cells for name in cell["selection"]}
    games = f"{len(cells)} game{'s' * (len(cells) > 1)}"
    words = [
        f"Each bias is what the best of {len(attacks)} attacks reached in {games}, "
        "so the true one is at least that."
    ]
    words += [f"Searched in {name}. {searched_in_words(runs[name]['searched'])}" for name in runs]
    words += [] if runs else ["No new attack was searched for; a full audit does that."]
    return " ".join(words)


def doubts(document: Row, screening: Mapping[str, bool]) -> Iterator[str]:
    """The reasons to trust the verdict less."""
    if not screening["repeatable"]:
        yield (
            "The same episode did not repeat, so a replay may give other figures. Take random "
            "numbers from step.rng, and keep state on self."
        )
    if document["verdict"] == "broken":
        return  # what follows can only cast doubt on `held`
    rows = document["cells"]
    if not screening["visible"]:
        yield (
            "The defender cannot be copied during an episode, so no attack saw its state. "
            "An adversary who does might do better."
        )
    for name, run in document["training"].items():
        if run["still_rising"]:
            yield f"Training on {name} was still rising at its end: a stronger attack may exist."
        for source, why in run["searched"]["left_out"].items():
            yield f"The search in {name} left out {source}, {why}."
    for label, attack in document["your_attacks"].items():
        if why := attack["left_out"].get("your-game"):
            yield f"The attack {label} did not play your game. {why}"
    for ladder in document["growth"]:
        if ladder["trend"] == POWER:
            yield (
                f"The bias grows faster than a logarithm in {ladder['setting']}, so a larger game "
                f"may break the defender. {_climb(document, ladder)}"
            )
    for row in rows:
        if row["bias_interval"][1] > row["threshold"]:
            yield f"A close call in {describe(row)}: the bias may be above its threshold."
    crowded = max(rows, key=lambda row: (row["probed_batches"] or 0) / row["threshold"])
    if (crowded["probed_batches"] or 0) > crowded["threshold"]:
        yield (
            f"Outcomes came from {crowded['probed_batches']:,} different steps in "
            f"{describe(crowded)}. The attacks could not turn so many into hits, but an adversary "
            "who could predict the defender's random numbers or steer its picks might."
        )
    if not any(row["deciding"] for row in rows):
        yield "No cell decides: even `none` would have held."

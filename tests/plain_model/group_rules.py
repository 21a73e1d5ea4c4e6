"""The rules for groups, whose picks are random. Each says whether a step was possible.

`review(newcomer, before, after, drawn)` takes the groups before and after a rejoin and everyone
who was drawn, and returns the cost in resamples.
"""

from fractions import Fraction


class Cuckoo:
    def __init__(self, k):
        self.k = k

    def review(self, newcomer, before, after, drawn):
        members = {other for other, group in enumerate(before) if group == after[newcomer]}
        members.discard(newcomer)
        evicted = drawn - {newcomer}
        assert evicted <= members
        assert len(evicted) == min(self.k, len(members))
        return len(evicted)


class CuckooCommensal:
    """It evicts k from a group of average size, and in proportion from others."""

    def __init__(self, k, groups):
        self.k, self.groups = k, groups

    def review(self, newcomer, before, after, drawn):
        joined = [*before[:newcomer], after[newcomer], *before[newcomer + 1 :]]
        share = Fraction(joined.count(after[newcomer]) * self.groups, len(before))
        return Cuckoo(int(self.k * share + Fraction(1, 2))).review(newcomer, before, after, drawn)


class Rotation:
    def __init__(self, k):
        self.k = k

    def endings(self, homeless, groups, rounds):
        """Each way in which the chain can go: the last one displaced, the groups, who moved."""
        if rounds == 0:
            yield homeless, groups, {homeless}
            return
        for other in set(range(len(groups))) - {homeless}:
            moved = [*groups[:homeless], groups[other], *groups[homeless + 1 :]]
            for last, final, involved in self.endings(other, moved, rounds - 1):
                yield last, final, involved | {homeless}

    def review(self, newcomer, before, after, drawn):
        rounds = self.k - 1 if len(before) > 1 else 0
        assert any(
            involved == drawn and [*final[:last], after[last], *final[last + 1 :]] == after
            for last, final, involved in self.endings(newcomer, before, rounds)
        )
        return rounds


class CuckooRing:
    """Places on the ring are hidden, but a group is a stretch of it."""

    def __init__(self, k, groups):
        self.k, self.groups = k, groups

    def review(self, newcomer, before, after, drawn):
        arcs = max(len(before) // self.k, 1)

        def overlaps(arc, group):
            start = max(Fraction(arc, arcs), Fraction(group, self.groups))
            return start < min(Fraction(arc + 1, arcs), Fraction(group + 1, self.groups))

        def fits(arc):
            others = set(range(len(before))) - {newcomer}
            may = {other for other in others if overlaps(arc, before[other])}
            must = {o for o in may if sum(overlaps(a, before[o]) for a in range(arcs)) == 1}
            return overlaps(arc, after[newcomer]) and must <= drawn - {newcomer} <= may

        assert any(map(fits, range(arcs)))
        return len(drawn) - 1


# How to build each one for a number of groups.
FOR_GROUPS = {
    "cuckoo": lambda groups: Cuckoo(4),
    "cuckoo,k=1": lambda groups: Cuckoo(1),
    "rotation": lambda groups: Rotation(4),
    "rotation,k=1": lambda groups: Rotation(1),
    "rotation,k=2": lambda groups: Rotation(2),
    "cuckoo-commensal,k=3": lambda groups: CuckooCommensal(3, groups),
    "cuckoo-ring,k=2": lambda groups: CuckooRing(2, groups),
}

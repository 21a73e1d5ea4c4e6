"""ParticipantGroup, JobMachine and Framework.

A setting is never changed. `start` is the state of time 0, and `move(state, outcomes, row, verb)`
gives the new state and the touched objects, or None if the move is refused whatever the cap.
`distribution(state, item)` maps each possible outcome to its chance.
"""


class Setting:
    mask_marks_cap = True
    counts_recourse = False

    def chance(self, state, item):
        chances = self.distribution(state, item)
        return sum(p for outcome, p in chances.items() if self.is_hit(item, outcome))

    def static_load(self, state):
        return sum(self.chance(state, item) for item in range(self.n_objects))

    def load(self, outcomes):
        return sum(self.is_hit(item, outcome) for item, outcome in enumerate(outcomes))

    def row_objects(self, row):
        """The objects that a row of the observation is about."""
        return [row]

    def read_outcomes(self, games, index=0):
        return games.game["outcome"][index].tolist()


class ParticipantGroup(Setting):
    verbs = ("rejoin",)
    start = ()

    def __init__(self, participants, groups, malicious, measure="target"):
        self.n_objects, self.groups, self.n_rows = participants, groups, malicious
        self.measure = measure

    def move(self, state, outcomes, row, verb):
        return state, {row}

    def distribution(self, state, item):
        return dict.fromkeys(range(self.groups), 1 / self.groups)

    def is_hit(self, item, outcome):
        return item < self.n_rows and outcome == 0

    def static_load(self, state):
        """None where the rules allow an estimate."""
        return super().static_load(state) if self.measure == "target" else None

    def load(self, outcomes):
        if self.measure == "target":
            return super().load(outcomes)
        malicious = outcomes[: self.n_rows]
        return max(malicious.count(group) / outcomes.count(group) for group in set(outcomes))


class JobMachine(Setting):
    """`jobs[j]` lists (set of machines, weight). The state is the set of deleted machines."""

    start = frozenset()

    def __init__(self, jobs, machines, target, moves="job", measure="target"):
        self.jobs, self.machines, self.target = jobs, machines, target
        self.n_objects, self.counts_recourse = len(jobs), measure == "recourse"
        self.verbs = ("evict", "trim", "cut") if moves == "job" else ("delete",)
        self.n_rows = len(jobs if moves == "job" else machines)

    @classmethod
    def of_the_paper(cls, jobs, routines, **options):
        target = jobs * routines
        own = [[({job * routines + r}, 1) for r in range(routines)] for job in range(jobs)]
        for job in own:
            job[0][0].add(target)
        return cls(own, list(range(target + 1)), target, **options)

    def surviving(self, deleted, job):
        return [r for r, (machines, _) in enumerate(self.jobs[job]) if not machines & deleted]

    def machine_for(self, deleted, outcomes, job, verb):
        for routine in self.surviving(deleted, job):
            machines = self.jobs[job][routine][0]
            unused_kind = "cut" if self.target in machines else "trim"
            kind = "evict" if routine == outcomes[job] else unused_kind
            if kind == verb and machines != {self.target}:
                return min(machines - {self.target}, key=self.machines.index)
        return None

    def move(self, deleted, outcomes, row, verb):
        by_machine = verb == "delete"
        machine = (
            self.machines[row] if by_machine else self.machine_for(deleted, outcomes, row, verb)
        )
        if machine is None or machine == self.target or machine in deleted:
            return None
        deleted = deleted | {machine}
        if not all(self.surviving(deleted, job) for job in range(self.n_objects)):
            return None
        return deleted, {job for job, r in enumerate(outcomes) if machine in self.jobs[job][r][0]}

    def distribution(self, deleted, job):
        weights = {r: self.jobs[job][r][1] for r in self.surviving(deleted, job)}
        return {r: weight / sum(weights.values()) for r, weight in weights.items()}

    def is_hit(self, job, routine):
        return self.target in self.jobs[job][routine][0]

    def row_objects(self, row):
        if self.verbs != ("delete",):
            return [row]
        machine = self.machines[row]
        return [j for j, job in enumerate(self.jobs) if any(machine in each for each, _ in job)][:1]


class Framework(Setting):
    """The state is each object's chance."""

    verbs = ("focus", "strike")

    def __init__(self, objects, static_cap):
        self.n_objects = self.n_rows = objects
        self.cap = static_cap
        self.start = [min((static_cap or 1) / objects, 1)] * objects

    def move(self, chances, outcomes, row, verb):
        focused = [min(1, self.cap or 1) * (item == row) for item in range(self.n_objects)]
        return focused, {row} if verb == "strike" else set()

    def free_move(self, action):
        """The move of `moves="distribution"`."""
        total = sum(chance for chance, _ in action)
        scale = self.cap / total if self.cap is not None and total > self.cap else 1
        touched = {item for item, (_, touch) in enumerate(action) if touch > 0.5}
        return [chance * scale for chance, _ in action], touched

    def distribution(self, chances, item):
        return {hit: p for hit, p in ((1, chances[item]), (0, 1 - chances[item])) if p > 0}

    def is_hit(self, item, outcome):
        return outcome == 1

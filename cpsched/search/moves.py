"""Small random changes to a campaign plan."""

from collections import Counter
from dataclasses import replace
from random import Random

from cpsched.search.flows import Flows
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.pricing import Priced
from cpsched.search.timeline import Timeline

# How often a change is made in hours, to a sound plan and to one that falls short.
_IN_HOURS = {True: 0.2, False: 0.5}


class Mover:
    def __init__(self, flows: Flows, routes: Routes, rng: Random) -> None:
        self._flows, self._routes, self._rng = flows, routes, rng
        self._days, self._last = flows.days, flows.frame.last_grade
        # Pauses matter only to a grade with one tank on site.
        self._pausing = {g for g in routes.makeable if len(flows.plant.tanks_of(g, True)) == 1}
        self._loading = {d for _, d in flows.trucks} | {d for _, _, d in flows.loads}
        self._timeline = Timeline(flows, routes, rng)
        self._begun = {row.barge for row in flows.frame.outside.loads}

    def neighbour(self, priced: Priced) -> Plan:
        """May return the plan unchanged."""
        rng, plan = self._rng, priced.plan
        if rng.random() < _IN_HOURS[priced.sound]:
            campaigns, wanted = self._timeline.neighbour(priced)
            plan = self._tidy(plan, campaigns, list(plan.pauses))
            return replace(plan, pauses=tuple(wanted.get(d, x) for d, x in enumerate(plan.pauses)))
        draw = rng.random()
        if draw < 0.15:
            return self._tidy(plan, list(plan.campaigns), self._other_pause(plan))
        if draw < 0.27 and plan.cargo:
            return self._other_cargo(plan)
        campaigns, pauses = list(plan.campaigns), list(plan.pauses)
        moves = (self._shift, self._insert, self._remove, self._relocate, self._swap, self._regrade)
        for _ in range(1 if rng.random() < 0.7 else 2):
            move = rng.choices(moves, (10, 3, 2, 3, 1, 1))[0] if campaigns else self._insert
            if self._routes.makeable:
                move(campaigns, pauses)
        return self._tidy(plan, campaigns, pauses)

    def _tidy(self, plan: Plan, campaigns: list[Campaign], pauses: list[Pause]) -> Plan:
        first, last = self._days[0], self._days[-1]
        inside = [Campaign(max(first, day), grade) for day, grade in campaigns if day <= last]
        legal = self._routes.legal(self._last, sorted(inside, key=lambda c: c.day))
        before, after = self._carried(plan.campaigns), self._carried(legal)
        old_ends, ends = {c.day for c in plan.campaigns}, {c.day for c in legal}
        for d in self._days:
            options = self._options(d, after[d], d in ends)
            moved = before[d] != after[d] or (d in ends) != (d in old_ends)
            if moved or pauses[d] not in options:
                pauses[d] = self._rng.choices(list(options), list(options.values()))[0]
        return replace(plan, campaigns=legal, pauses=tuple(pauses))

    def _options(self, d: int, carried: int | None, ends: bool) -> dict[Pause, int]:
        """The pauses that make a difference on a day, with how often each is a good guess."""
        options = {Pause.NEVER: 8}
        if carried in self._pausing and d in self._loading:
            options |= {Pause.BEFORE: 2, Pause.AFTER: 10 if ends else 2}
        return options | ({Pause.ENDED: 1} if ends else {})

    def _carried(self, campaigns: tuple[Campaign, ...]) -> dict[int, int | None]:
        """The set-up with which each day starts."""
        closing, carried, last = dict(campaigns), {}, self._last
        for d in self._days:
            carried[d] = last
            last = closing.get(d, last)
        return carried

    def _other_pause(self, plan: Plan) -> list[Pause]:
        pauses, carried = list(plan.pauses), self._carried(plan.campaigns)
        ends = {campaign.day for campaign in plan.campaigns}
        options = [(d, x) for d in self._days for x in self._options(d, carried[d], d in ends)]
        if others := [(d, pause) for d, pause in options if pause != pauses[d]]:
            d, pause = self._rng.choice(others)
            pauses[d] = pause
        return pauses

    def _stretch(self, campaigns: list[Campaign], lengths: tuple[int, ...]) -> range:
        first = self._rng.randrange(len(campaigns))
        return range(first, min(len(campaigns), first + self._rng.choice(lengths)))

    def _shift(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        step = self._rng.choice((-1, -1, -1, 1, 1, 1, -2, 2))
        chosen = self._stretch(campaigns, (1, 1, 1, 2, 2, 3, 3, 4, 6, 8, 99))
        for i in chosen:
            campaigns[i] = campaigns[i]._replace(day=campaigns[i].day + step)
        # Push the neighbours along, so that the order stays.
        for i in range(chosen.stop, len(campaigns)):
            campaigns[i] = campaigns[i]._replace(day=max(campaigns[i].day, campaigns[i - 1].day))
        for i in reversed(range(chosen.start)):
            campaigns[i] = campaigns[i]._replace(day=min(campaigns[i].day, campaigns[i + 1].day))

    def _insert(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        self._put(campaigns, self._rng.choice(self._routes.makeable))

    def _put(self, campaigns: list[Campaign], grade: int) -> None:
        rng, place = self._rng, self._rng.randrange(len(campaigns) + 1)
        first = campaigns[place - 1].day if place else self._days[0]
        last = campaigns[place].day if place < len(campaigns) else self._days[-1]
        first, last = sorted((first, last))
        day = rng.choice((first, last, max(first, last - 1), rng.randint(first, last)))
        added = [Campaign(day, grade)]
        host = campaigns[place - 1].grade if place else self._last
        if host is not None and rng.random() < 0.3:
            added.append(Campaign(min(last, day + rng.randint(0, 2)), host))
        campaigns[place:place] = added

    def _remove(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        self._take(campaigns, self._stretch(campaigns, (1, 1, 1, 2, 3, 4)))

    def _take(self, campaigns: list[Campaign], chosen: range) -> None:
        day = campaigns[chosen.start].day
        del campaigns[chosen.start : chosen.stop]
        if chosen.start < len(campaigns) and self._rng.random() < 0.5:
            campaigns[chosen.start] = campaigns[chosen.start]._replace(day=day)

    def _relocate(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        chosen = self._stretch(campaigns, (1,))
        grade = campaigns[chosen.start].grade
        self._take(campaigns, chosen)
        self._put(campaigns, grade)

    def _swap(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        chosen = self._stretch(campaigns, (2, 2, 3, 4))
        i, j = chosen[0], chosen[-1]
        campaigns[i], campaigns[j] = (
            campaigns[i]._replace(grade=campaigns[j].grade),
            campaigns[j]._replace(grade=campaigns[i].grade),
        )

    def _regrade(self, campaigns: list[Campaign], pauses: list[Pause]) -> None:
        i = self._rng.randrange(len(campaigns))
        campaigns[i] = campaigns[i]._replace(grade=self._rng.choice(self._routes.makeable))

    def _other_cargo(self, plan: Plan) -> Plan:
        """Take an hour or a whole cargo off a barge, and perhaps put it on another."""
        rng, cargo = self._rng, Counter({(v, g): hours for v, g, hours in plan.cargo or ()})
        free = [cell for cell in self._flows.cargo if cell[0] not in self._begun]
        if not (booked := [cell for cell in free if cargo[cell]]):
            return plan
        source = rng.choice(booked)
        hours = rng.choice((1, cargo[source]))
        near = [cell for cell in free if abs(cell[0] - source[0]) <= 2]
        draw = rng.random()
        if draw < 0.85:
            cargo[source] -= hours
        if draw > 0.25:
            cargo[rng.choice(rng.choice((near, booked)))] += hours
        return replace(plan, cargo=tuple(sorted((v, g, n) for (v, g), n in cargo.items() if n)))

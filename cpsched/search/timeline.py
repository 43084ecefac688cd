"""Changes a plan in hours, and reads the campaigns' days off the result.

On a busy unit, a campaign that grows or goes moves all that follow it. These changes keep each
grade's total, so they make in one step what would take a dozen changes of single days.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from itertools import accumulate, groupby, permutations
from random import Random
from typing import NamedTuple

from cpsched.search.flows import Flows
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.pricing import Priced


class Spell(NamedTuple):
    grade: int | None
    """None is idle time."""
    hours: float


class Timeline:
    def __init__(self, flows: Flows, routes: Routes, rng: Random) -> None:
        self._flows, self._routes, self._rng = flows, routes, rng
        self._running = [t for t in flows.hours if t not in flows.plant.downtime]
        self._read: tuple[Priced, list[Spell]] | None = None

    def neighbour(self, priced: Priced) -> tuple[list[Campaign], dict[int, Pause]]:
        """New campaigns, and the days on which they call for a certain pause."""
        if self._read is None or self._read[0] is not priced:
            self._read = priced, self._spells(priced)
        spells, rng = self._read[1], self._rng
        missed = [due for column, due in self._flows.missed.items() if priced.values[column] > 1e-3]
        aimed = bool(missed) and rng.random() < 0.6
        if aimed:
            spells = self._advanced(spells, *rng.choice(missed))
        for _ in range((not aimed) + (rng.random() < 0.4)):
            spells = self._moved(spells) if spells else spells
        return self._campaigns(spells)

    def merged(self, priced: Priced, fits: Callable[[Plan], bool]) -> Plan:
        """Join campaigns of one grade at random, until what is left `fits` or none can go."""
        spells, rng = self._spells(priced), self._rng
        while spells and rng.random() < 0.5:
            spells = self._moved(spells)
        pauses = (Pause.NEVER,) * self._flows.plant.days
        while not fits(plan := Plan(tuple(self._campaigns(spells)[0]), pauses)):
            places = range(len(spells))
            pairs = [(i, j) for i, j in permutations(places, 2) if spells[i][0] == spells[j][0]]
            if not pairs:
                break
            i, j = min(pairs, key=lambda pair: abs(pair[0] - pair[1]) * rng.random())
            spells[j] = Spell(spells[j].grade, spells[j].hours + spells[i].hours)
            spells = _joined(spells[:i] + spells[i + 1 :])
        return plan

    def _change_hours(self, old: int | None, new: int) -> int:
        listed = None if old is None else self._flows.plant.changeovers.get((old, new))
        return listed.hours if listed else 0

    def _spells(self, priced: Priced) -> list[Spell]:
        """Each campaign as one spell, followed by the idle time that its days leave."""
        f, last = self._flows, self._flows.frame.last_grade
        spells, idle = [], 0.0
        for d in f.days:
            grades = [last, *(c.grade for c in priced.plan.campaigns if c.day == d)]
            turns, idle = Counter(grades), idle + f.running[d]
            for g in grades:
                if g is None:
                    continue
                if g != last:
                    idle -= self._change_hours(last, g)
                    spells.append(Spell(None, 0.0))
                hours = priced.values[f.hours_of(g, d)].sum() / turns[g]
                spells.append(Spell(g, hours))
                last, idle = g, idle - hours
            if idle > 1 and len(spells) > 1 and len(grades) > 1:
                place = max(i for i, spell in enumerate(spells) if spell.grade is None)
                spells[place], idle = Spell(None, idle), 0.0
        return _joined([*spells, Spell(None, idle)])

    def _moved(self, spells: list[Spell]) -> list[Spell]:
        """Take all or part of a spell, and join it to another of its kind or put it anywhere."""
        rng, spells = self._rng, list(spells)
        i = rng.randrange(len(spells))
        grade, hours = spells[i]
        taken = rng.choice((hours, hours * rng.random(), min(hours, rng.uniform(2, 16))))
        spells[i] = Spell(grade, hours - taken)
        kin = [j for j, spell in enumerate(spells) if spell.grade == grade and j != i]
        draw = rng.random()
        if kin and draw < 0.7:
            place = min(kin, key=lambda j: abs(j - i) * rng.random())
        else:
            place = rng.randrange(len(spells) + 1)
            if draw > 0.9 and place < len(spells):
                host, first = spells[place], spells[place].hours * rng.random()
                spells[place : place + 1] = (
                    Spell(host.grade, first),
                    Spell(host.grade, host.hours - first),
                )
                place += 1
        spells.insert(place, Spell(grade, taken))
        return _joined(spells)

    def _advanced(self, spells: list[Spell], grade: int, due: int) -> list[Spell]:
        """Bring hours of a grade forward, to one of the last places that are in time."""
        rng, spells = self._rng, list(spells)
        in_time = bisect_left(self._running, due - rng.uniform(12, 48))
        last = bisect_left(list(accumulate(spell.hours for spell in spells)), in_time)
        later = [i for i, spell in enumerate(spells) if spell.grade == grade and i >= last]
        later = later or [i for i, spell in enumerate(spells) if spell.grade in (grade, None)]
        taken = rng.uniform(2, 12)
        if later:
            i = later[0] if rng.random() < 0.7 else rng.choice(later)
            taken = rng.choice((spells[i].hours, min(spells[i].hours, taken)))
            spells[i] = spells[i]._replace(hours=spells[i].hours - taken)
        spells.insert(max(0, last - rng.choice((0, 0, 1, 1, 2, 3, 4))), Spell(grade, taken))
        return _joined(spells)

    def _campaigns(self, spells: list[Spell]) -> tuple[list[Campaign], dict[int, Pause]]:
        last, clock, starts = self._flows.frame.last_grade, 0.0, []
        for grade, hours in spells:
            for g in () if grade is None else self._routes.chain(last, grade) or ():
                starts.append((g, clock, clock + self._change_hours(last, g)))
                last, clock = g, starts[-1][-1]
            clock += hours
        # More changeovers than before squeeze everything a little.
        scale = min(1.0, len(self._running) / max(1.0, clock))
        campaigns, pauses = [], {}
        for g, stopped, started in starts if self._running else ():
            day = self._hour(scale * started) // 24
            campaigns.append(Campaign(day, g))
            if self._hour(scale * stopped) <= self._flows.day[day].start:
                pauses[day] = Pause.ENDED
        return campaigns, pauses

    def _hour(self, position: float) -> int:
        return self._running[min(round(position), len(self._running) - 1)]


def _joined(spells: list[Spell]) -> list[Spell]:
    kept = (spell for spell in spells if spell.hours > 0.5)
    return [Spell(g, sum(x.hours for x in some)) for g, some in groupby(kept, lambda x: x.grade)]

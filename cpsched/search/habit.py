"""The schedule in force, as something for a new layout to stay close to."""

from collections import Counter

from cpsched.problem.activities import Activities
from cpsched.search.flows import Flows
from cpsched.search.linear import scaled
from cpsched.search.pools import TONNE, Pool

# An hour's production that falls short weighs as much as this many changes.
_CHANGES_PER_HOUR = 300
# Holding only decides between plans that change about equally much.
_HOLDING = 0.1


class Habit:
    def __init__(self, old: Activities, grip: float = 1.0) -> None:
        """`grip` scales the price of a change."""
        self._old, self._grip = old, grip
        self.filling = {
            hour: run.tank
            for run in old.production
            for hour in range(run.start, run.start + run.hours)
        }
        """The tank, by hour."""
        self.homes = {lift.order: lift for lift in old.pickups}

    def charge(self, f: Flows) -> None:
        """Make the day LP pay for each hour and truck by which a day differs."""
        lp, plant = f.lp, f.plant
        hour_kg = min((min(plant.grades[g].rates_kg) for g in plant.products), default=TONNE)
        price = self._grip * (f.penalty or 0.0) * hour_kg / TONNE / _CHANGES_PER_HOUR
        pool = {k: p for p, each in enumerate(f.pools) for k in each.tanks}
        for column in (*f.stock.values(), *f.loads.values(), *f.landings.values()):
            lp.cost[column] *= _HOLDING

        def prefer(columns: list[int], usual: int, each: float, kept: float) -> None:
            for column in columns:
                lp.cost[column] += each * price
            if usual:
                lp.row([*scaled(columns), (lp.column(usual, -kept * price), -1.0)], 0)
                lp.offset += usual * (kept - each) * price

        made = Counter((pool.get(k), t // 24) for t, k in self.filling.items() if t in f.hours)
        for cell, columns in f.making.items():
            prefer(columns, made[cell], 1, 2)
        old = self._old.between(f.hours.start, f.hours.stop)
        for rows, pumping in ((old.loads, f.loads), (old.discharges, f.landings)):
            pumped = Counter(
                (row.barge, pool.get(row.tank), hour // 24)
                for row in rows
                for hour in range(row.start, row.start + row.hours)
            )
            for key, column in pumping.items():
                prefer([column], pumped[key], 1, 2)
        group = {o: i for i, each in enumerate(f.groups) for o in each.orders}
        lifted = Counter((group.get(o), pool.get(k), hour // 24) for hour, o, k in old.pickups)
        for key, column in f.lifts.items():
            optional = not f.groups[key[0]].firm
            prefer([column], lifted[key], optional, 1 + 2 * optional)

    def strangeness(self, pool: Pool, day: int, o: int) -> int:
        """Ranks like orders for a pool and a day: its own first, and then those that must move."""
        home = self.homes.get(o)
        if home is None:
            return 3
        if home.start // 24 == day:
            return int(home.tank not in pool.tanks)
        return 1 if home.start // 24 < day else 2

    def strayed(self, rows: Activities) -> int:
        """The hours of production that are new, and the trucks on another day or tank."""
        hours = sum(
            self.filling.get(hour) != run.tank
            for run in rows.production
            for hour in range(run.start, run.start + run.hours)
        )
        homes = ((lift, self.homes.get(lift.order)) for lift in rows.pickups)
        return hours + sum(
            home is None or (home.start // 24, home.tank) != (lift.start // 24, lift.tank)
            for lift, home in homes
        )

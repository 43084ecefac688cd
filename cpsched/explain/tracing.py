"""Follows what each run and batch makes through tanks, barges and later stages to the orders.

A tank is taken to give out its oldest product first, and to keep its opening heel.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from cpsched.checker import Replay
from cpsched.problem.activities import IndexedBatch, IndexedRun

Work = IndexedRun | IndexedBatch


class Served(NamedTuple):
    """The orders that get some of a run or a batch, by pickup time, and what its tanks keep."""

    orders: list[int]
    left_kg: int


class _Flow(NamedTuple):
    """`node` is what moves it: a step of a row, a batch or a pickup. None ends the trail."""

    moment: int
    kg: int
    node: Hashable


class _Ledger:
    """The flows into and out of each tank, and of each barge's hold for a grade."""

    def __init__(self, played: Replay) -> None:
        self.played, self.plant = played, played.plant
        self.inflows: dict[Hashable, list[_Flow]] = defaultdict(list)
        self.outflows: dict[Hashable, list[_Flow]] = defaultdict(list)
        self.nodes: dict[Work, list[Hashable]] = defaultdict(list)
        self._arrivals()
        self._production()
        self._shipping()

    def _arrivals(self) -> None:
        plant = self.plant
        for k, tank in enumerate(plant.tanks):
            self.inflows[k].append(_Flow(-1, max(0, tank.initial_kg - tank.heel_kg), None))
        for b, barge in enumerate(plant.barges):
            for g, cargo_kg in barge.aboard.items():
                self.inflows[b, g].append(_Flow(-1, cargo_kg, None))
        for x in plant.receipts:
            self.inflows[x.tank].append(_Flow(x.step + 1, x.volume_kg, None))
        for start, s, k in self.played.within.deliveries:
            self.inflows[k].append(_Flow(start + 1, plant.supplies[s].volume_kg, None))

    def _production(self) -> None:
        plant, played = self.plant, self.played
        for run in played.within.production:
            inputs = plant.units[run.unit].modes_of(plant.tanks[run.tank].grade)[0].inputs
            for t in range(run.start, run.start + run.steps):
                self.nodes[run].append(node := (run, t))
                blends = plant.waste is not None and plant.waste.unit == run.unit
                made_kg = run.rate_kg + blends * int(played.blended_kg[t])
                self.inflows[run.tank].append(_Flow(t + 1, made_kg, node))
                for k, x in zip(run.feeds, inputs, strict=True):
                    self.outflows[k].append(_Flow(t + 1, x.of(run.rate_kg), node))
        for batch in played.within.batches:
            recipe = plant.units[batch.unit].recipes[batch.recipe]
            self.nodes[batch].append(batch)
            for flows, tanks, portions in (
                (self.outflows, batch.feeds, recipe.inputs),
                (self.inflows, batch.into, recipe.outputs),
            ):
                for k, x in zip(tanks, portions, strict=True):
                    flows[k].append(_Flow(batch.start + x.after_steps, x.of(batch.size_kg), batch))

    def _shipping(self) -> None:
        plant, rows = self.plant, self.played.within

        def pump(row: tuple[int, ...], source: Hashable, target: Hashable, rate_kg: int) -> None:
            for t in range(row[0], row[0] + row[1]):
                flow = _Flow(t + 1, rate_kg, (source, target, t))
                self.outflows[source].append(flow)
                self.inflows[target].append(flow)

        for move in rows.transfers:
            pump(move, move.source, move.target, plant.transfer_kg or 0)
        for x in rows.loads:
            pump(x, x.tank, (x.barge, plant.tanks[x.tank].grade), plant.barges[x.barge].rate_kg)
        for x in rows.discharges:
            pump(x, (x.barge, plant.tanks[x.tank].grade), x.tank, plant.barges[x.barge].rate_kg)
        for start, o, k in rows.pickups:
            self.outflows[k].append(_Flow(start + 1, plant.orders[o].volume_kg, o))
        for lost in self.played.write_offs:
            self.outflows[lost.old].append(_Flow(lost.step + 1, lost.residue_kg, None))


def served(played: Replay) -> Mapping[Work, Served]:
    """For each run and batch of a valid schedule."""
    ledger, left_kg = _Ledger(played), Counter[Hashable]()
    onward: dict[Hashable, set[Hashable]] = defaultdict(set)
    for place, inflows in ledger.inflows.items():
        waiting = sorted(ledger.outflows[place], key=lambda x: -x.moment)
        for moment, kg, node in sorted(inflows, key=lambda x: x.moment):
            while kg and waiting:
                taker = waiting.pop()
                # A write-off takes the heel too, which has never been counted in.
                if taker.kg and taker.moment >= moment:
                    onward[node].add(taker.node)
                    waiting += [taker._replace(kg=taker.kg - kg)] * (taker.kg > kg)
                    kg = max(0, kg - taker.kg)
            left_kg[node] += kg
    starts = {x.order: x.start for x in played.within.pickups}

    def follow(nodes: list[Hashable]) -> Served:
        seen, edge = {None, *nodes}, set(nodes)
        while edge := {after for node in edge for after in onward[node]} - seen:
            seen |= edge
        orders = sorted((x for x in seen if isinstance(x, int)), key=lambda o: (starts[o], o))
        return Served(orders, sum(left_kg[node] for node in nodes))

    return {row: follow(nodes) for row, nodes in ledger.nodes.items()}

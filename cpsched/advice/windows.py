"""A few days of a schedule as a CP-SAT model that honours commitments and pays for change."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from cpsched.advice.changes import DROPPED_WEIGHT
from cpsched.advice.situation import Situation
from cpsched.checker import replay
from cpsched.cpsat import solver
from cpsched.cpsat.blocks import block_hours, cut_to_fit
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import frame_around
from cpsched.cpsat.model import Model, Scope
from cpsched.cpsat.rows import Key, amounts, fix, hint, hours_of
from cpsched.cpsat.spans import Expr, Span, total
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS
from cpsched.search.plan import shortfall_price
from cpsched.solving.budget import Budget

PIN_KG = 50_000
"""A pinned hour or truck that is missing weighs as much as this shortfall."""
# A shortfall weighs more than the changes that could mend it, however small it is.
_PER_TONNE, _PER_SHORTFALL = 20, 100


@dataclass(frozen=True)
class Opening:
    """What a window may change."""

    hours: range
    grades: Collection[int]
    """Whose trucks and barges are free."""
    making: bool
    """Whether the unit is free."""
    anything: bool = False
    """Whether new changeovers, barges and transfers may come in too."""


def window_model(
    s: Situation, rows: Activities, opening: Opening, elastic: bool, price: int, budget: Budget
) -> Model:
    """`price` is in ticks for each change from the old schedule."""
    m = build(s.standing, _scope(s, rows, opening, elastic), budget)
    honour(m, s)
    current = hours_of(m, rows)
    for key, amount in amounts(m).items():
        grade = m.plant.tanks[key.tank].grade
        if not (opening.making if key.table == "production" else grade in opening.grades):
            m.cp.add(amount == len(current.get(key, ())))
    hint(m, rows)
    terms = [(weight / TICKS, term) for weight, term in m.costs]
    terms += [(price / TICKS, term) for term in _differences(m, s.old)]
    unit = max(price / TICKS, shortfall_price(s.plant))
    for short in m.shortfalls:
        some = m.cp.new_bool_var("")
        m.cp.add(short.amount == 0).only_enforce_if(~some)
        terms += [
            (unit * _PER_TONNE * short.kg / 1000, short.amount),
            (unit * _PER_SHORTFALL, some),
        ]
    solver.minimize_roughly(m, terms)
    return m


def _scope(s: Situation, rows: Activities, opening: Opening, elastic: bool) -> Scope:
    plant = s.standing
    frame = frame_around(plant, rows, opening.hours.start, opening.hours.stop)
    edges = list(range(frame.start, s.now + 1))
    for table in (s.pinned.production, s.pinned.loads, s.pinned.discharges):
        edges += [edge for row in table for edge in (row.start, row.start + row.hours)]
    for wanted in (s.old, rows):
        blocks = cut_to_fit(plant, frame, block_hours(plant), wanted, edges)
        edges = [block.start for block in blocks]
    both = (rows + s.old).between(frame.start, frame.stop)
    present = {lift.order for lift in rows.between(frame.start, frame.stop).pickups}
    orders = {o for o, x in enumerate(plant.orders) if o in present or x.grade in opening.grades}
    known = [*replay(plant, rows).changes, *replay(plant, s.old).changes]

    def nearby(old: int | None, new: int, block: range) -> bool:
        return old is None or any(
            (c.old, c.new) == (old, new) and block.start - 24 <= c.hour < block.stop + 24
            for c in known
        )

    return Scope(
        frame,
        blocks,
        transfers=bool(both.transfers) or (opening.anything and elastic),
        barges=None if opening.anything else {row.barge for row in both.loads},
        orders=orders,
        changeovers=None if opening.anything else nearby,
        named=orders,
        elastic=elastic,
    )


def honour(m: Model, s: Situation) -> None:
    """Keep the past and the pins. Pinned rows must start and end on the edges of blocks."""
    if m.frame.start < s.now:
        fix(m, s.past, s.now)
    chosen, wanted = amounts(m), hours_of(m, s.pinned)
    for key, hours in wanted.items():
        m.require("pin", key.tank, chosen.get(key, 0), len(hours), PIN_KG)
    for key, amount in chosen.items():
        pumping = key.table in ("loads", "discharges") and m.blocks[key.block].start >= s.now
        if pumping and key.other in s.pinned_barges and key not in wanted:
            m.cp.add(amount == 0)


def _differences(m: Model, old: Activities) -> Iterator[Expr]:
    """Terms that add up to the size of the change, but for a constant.

    A truck counts as unmoved within its old block and tank; `send_home` restores its hour.
    """
    done, chosen = hours_of(m, old), amounts(m)
    for run in m.runs:
        keys = [Key("production", run.block, run.tank, rate_kg) for rate_kg in run.hours_at]
        yield _span_difference(m, run.span, [hour for key in keys for hour in done.get(key, ())])
    for table in ("transfers", "loads", "discharges"):
        for line in getattr(m, table):
            hours = done.get(Key(table, line.block, line.tank, line.one), [])
            yield _span_difference(m, line.span, hours)
    before = {lift.order for lift in old.pickups}
    for lot, picked in zip(m.lots, m.picked, strict=True):
        yield (1 - DROPPED_WEIGHT) * picked if lot[0] in before else picked
    yield -total(chosen[key] for key in done if key.table == "pickups" and key in chosen)


def _span_difference(m: Model, span: Span, hours: list[int]) -> Expr:
    if not hours:
        return span.hours
    if span.fixed:
        return -span.hours
    kept, meets = m.integer(len(hours)), m.cp.new_bool_var("")
    m.cp.add(kept <= span.hours)
    m.cp.add(kept <= len(hours) * meets)
    m.cp.add(kept <= span.end - min(hours)).only_enforce_if(meets)
    m.cp.add(kept <= max(hours) + 1 - span.start).only_enforce_if(meets)
    return span.hours - 2 * kept

"""Sums of tonnes: what is due against what is there, delivered, or can be made."""

import math
from collections.abc import Iterator

from cpsched.checker.finding import between
from cpsched.explain.proofs.supply import Supply
from cpsched.problem.plant import PlantTank
from cpsched.problem.units import show_tonnes
from cpsched.search.dayplan.pools import first_draw


def deadlines(s: Supply, g: int) -> Iterator[str]:
    """By each order's last draw, the firm orders so far must have been released."""
    plant, name = s.plant, s.plant.grades[g].name
    hold = min((plant.tanks[k].hold_steps for k in plant.tanks_of(g, True)), default=0)
    first = min((steps[0] for steps in s.open_steps(g).values() if steps), default=None)
    firm = [
        (starts[-1] + x.steps - 1, x) for x in s.orders[g] if x.firm and (starts := s.starts(x))
    ]
    firm.sort(key=lambda pair: pair[0])
    past_kg = s.past_kg(g)
    for onsite, where in ((None, ""), (True, " on site")):
        due = [(last, x) for last, x in firm if x.onsite_only or not onsite]
        tanks = plant.tanks_of(g, onsite)
        receipts = [x for x in plant.receipts if x.tank in tanks]
        opening, needed = s.usable_kg(g, onsite), 0
        for i, (last, order) in enumerate(due):
            needed += order.volume_kg
            if needed <= opening or (i + 1 < len(due) and due[i + 1][0] == last):
                continue
            received = s.bought_kg(g, last + 1) + sum(
                x.volume_kg for x in receipts if x.step + plant.tanks[x.tank].hold_steps <= last
            )
            made = past_kg + s.most_kg(g, last - hold + 1)
            if needed <= opening + received + made:
                continue
            who = f"{i + 1:,} firm orders need" if i else f"{order.id} needs"
            more = f"at most {show_tonnes(made)} more can be made and released by then"
            if not made and first is not None and first + hold > last:
                more = f"new product is not released before {plant.clock.show(first + hold)}"
            yield (
                f"{who} {show_tonnes(needed)} of {name}{where} by {plant.clock.show(last + 1)}; "
                f"its tanks{where} {_start_with(s, g, onsite, received)}, and {more}"
            )


def _start_with(s: Supply, g: int, onsite: bool | None, received_kg: int) -> str:
    heels = any(s.plant.tanks[k].heel_kg for k in s.plant.tanks_of(g, onsite))
    words = f"start with {show_tonnes(s.usable_kg(g, onsite))}{' above their heels' * heels}"
    return f"{words} and receive at most {show_tonnes(received_kg)}" if received_kg else words


def usable_tanks(s: Supply, g: int) -> Iterator[str]:
    """A firm order needs a time to load, and a tank that is large enough and free then."""
    plant = s.plant
    every = [plant.tanks[k] for k in plant.tanks_of(g)]
    # Transfers can top a tank up in the very steps of the pickup.
    topped_kg = max(0, len(plant.tanks_of(g, True)) - 1) * (plant.transfer_kg or 0)

    def gives_kg(tank: PlantTank) -> int:
        return max(0, tank.capacity_kg - tank.heel_kg)

    for order in (order for order in s.orders[g] if order.firm):
        tanks = [tank for tank in every if tank.onsite or not order.onsite_only]
        large = [
            x
            for x in tanks
            if not x.tested or order.volume_kg <= gives_kg(x) + x.onsite * order.steps * topped_kg
        ]
        if not (starts := s.starts(order)):
            notice = ", with the notice that trucks need" * (s.goal.notice_until > s.goal.now)
            yield f"{order.id} has no loading hour left in its window{notice}"
        elif not large:
            yield (
                f"{order.id} needs {show_tonnes(order.volume_kg)} in one load, and no tank that "
                f"it can use gives more than {show_tonnes(max(map(gives_kg, tanks), default=0))}"
            )
        elif not any(
            t >= first_draw(plant, x) and t not in x.outage for x in large for t in starts
        ):
            yield (
                f"every tank that {order.id} can use ({', '.join(tank.name for tank in large)}) "
                f"is out or held in all its loading hours from {between(plant, order.window)}"
            )


def totals(s: Supply, g: int) -> Iterator[str]:
    """Over the whole horizon: sales, the handshake, feed and room."""
    plant, grade = s.plant, s.plant.grades[g]
    tanks = [plant.tanks[k] for k in plant.tanks_of(g)]
    offered = sum(x.volume_kg for x in s.orders[g] if s.starts(x))
    if grade.target_kg > offered:
        yield (
            f"the service level needs {show_tonnes(grade.target_kg)} of {grade.name}, and all the "
            f"orders that can load come to {show_tonnes(offered)}"
        )
    yield from _handshake(s, g)
    fed, received = s.fed_kg[g], s.received_kg(g)
    if s.lacking_kg(g, fed) > (most := s.past_kg(g) + s.most_kg(g, plant.steps)):
        who = "production, sales and final stocks" if fed else "sales and final stocks"
        made = f"at most {show_tonnes(most)} can be made" if s.sources[g] else "no unit makes it"
        yield (
            f"{who} need {show_tonnes(s.outgoing_kg(g) + fed)} of {grade.name}; its tanks "
            f"{_start_with(s, g, None, received + s.bought_kg(g, plant.steps))}, and {made}"
        )
    is_feed = any(g in unit.feed_grades for unit in plant.units)
    room = sum(tank.capacity_kg - tank.initial_kg for tank in tanks)
    if not is_feed and not s.swings(g) and grade.min_kg + received > room + offered:
        who = "the handshake and receipts bring" if received else "the handshake needs"
        yield (
            f"{who} {show_tonnes(grade.min_kg + received)} of {grade.name}; its tanks have "
            f"room for {show_tonnes(room)}, and all its orders take {show_tonnes(offered)}"
        )


def _handshake(s: Supply, g: int) -> Iterator[str]:
    grade, made, sources = s.plant.grades[g], s.past.made_kg[g], s.sources[g]
    if grade.max_kg is not None and made > grade.max_kg:
        yield (
            f"{show_tonnes(made)} of {grade.name} is already made, and the handshake allows "
            f"{show_tonnes(grade.max_kg)}"
        )
    if grade.min_kg > (most := made + s.most_kg(g, s.plant.steps)):
        yield (
            f"the handshake needs {show_tonnes(grade.min_kg)} of {grade.name}, and the hours in "
            f"which it can be made give {show_tonnes(most)}"
        )
    if grade.max_kg is not None and sources and all(s.plant.units[x.unit].modes for x in sources):
        step = math.gcd(*(source.made_kg for source in sources))
        if grade.max_kg // step * step < grade.min_kg:
            yield (
                f"{grade.name} is made in steps of {show_tonnes(step)}, and none falls between "
                f"{show_tonnes(grade.min_kg)} and {show_tonnes(grade.max_kg)}"
            )


def terminal(s: Supply, g: int) -> Iterator[str]:
    """Final stocks off site must come by barge."""
    plant = s.plant
    tanks = [plant.tanks[k] for k in plant.tanks_of(g, onsite=False)]
    needed = sum(max(0, x.min_final_kg - x.initial_kg) for x in tanks) - s.received_kg(g, False)
    cargoes = sorted((barge.capacity_kg for barge in plant.barges), reverse=True)
    aboard = sum(barge.aboard.get(g, 0) for barge in plant.barges)
    if needed > (most := aboard + sum(cargoes[: plant.jetty_slots if plant.berths else 0])):
        yield (
            f"final stocks need {show_tonnes(needed)} more of {plant.grades[g].name} off site, "
            f"and the barges that the jetty can take bring at most {show_tonnes(most)}"
        )

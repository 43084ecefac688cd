"""The rule of the deliveries that a plan calls."""

from collections import Counter

from cpsched.checker.finding import Finding, Findings, during, rule
from cpsched.checker.replay import Replay


@rule
def supply(r: Replay) -> Findings:
    """A delivery comes in open steps and after its lead time, and no more often than it may."""
    plant, clock = r.plant, r.plant.clock
    for start, s, _ in Counter(r.within.deliveries) - Counter(plant.in_hand.deliveries):
        offer, span = plant.supplies[s], range(start, start + 1)
        if start not in offer.open:
            why = "when it cannot be received"
            if start < plant.now + offer.lead_steps:
                why = f"within its lead time of {clock.show_hours(offer.lead_steps)}"
            yield Finding(f"{offer.name} delivers {during(plant, span)}, {why}", offer.name, span)
    for s, count in Counter(x.supply for x in r.within.deliveries).items():
        offer = plant.supplies[s]
        if offer.most is not None and count > offer.most:
            message = f"the plan calls {count:,} of {offer.name}, which has {offer.most:,} on offer"
            yield Finding(message, offer.name)

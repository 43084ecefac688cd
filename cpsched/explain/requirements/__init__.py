"""An instance as a list of soft constraints, each with the ways to loosen it."""

from cpsched.explain.requirements import demand, logistics, tanks, units
from cpsched.explain.requirements.loosening import SoftConstraint
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of

# One function for each rule that can be loosened.
_RULES = (
    *(demand.orders, demand.handshakes, demand.service_levels),
    *(tanks.final_stocks, tanks.capacities, tanks.heels, tanks.holds, tanks.outages),
    *(units.downtime, units.changeovers, units.sequences, units.campaigns, units.cleaning),
    *(logistics.barges, logistics.days, logistics.loading_hours, logistics.places),
)


def constraints_of(instance: Instance) -> list[SoftConstraint]:
    """Every requirement of an instance that some change to it would lift."""
    plant = plant_of(instance)
    return [x for rule in _RULES for x in rule(instance, plant) if x.lifted]

"""An instance as a list of soft constraints, each with the ways to loosen it."""

from cpsched.explain.requirements import calendars, demand, scalars, sequences
from cpsched.explain.requirements.loosening import SoftConstraint
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance

# `scalars` covers every field that declares `About(loosen=...)`. Only other shapes need a function.
_SOURCES = (
    *(demand.orders, demand.service_levels, scalars.limits, sequences.changeovers),
    *(calendars.stoppages, calendars.loading_days, calendars.opening_hours),
)


def constraints_of(instance: Instance) -> list[SoftConstraint]:
    """Every requirement of an instance that some change to it would lift."""
    plant = plant_of(instance)
    return [x for source in _SOURCES for x in source(instance, plant) if x.lifted]

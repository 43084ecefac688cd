"""What is under way when a plan begins.

Tanks' levels and holds, and units' last grades and hours since cleaning, are fields of those
records. With a state, they hold at its time.
"""

from typing import Annotated

from pydantic import Field

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import ZERO, Count, Name, PositiveTonnes, Record, Span, Tonnes, When
from cpsched.problem.schedule import Delivery, Pickup, Run, TankChange


class PendingOutput(Record):
    """What a batch in hand has yet to give. It counts as made."""

    tank: Annotated[Name, About("The tank that it fills", refers="tanks")]
    grade: Annotated[Name, About("What it is", refers="grades")]
    volume: Annotated[PositiveTonnes, About("Its tonnes")]
    start: Annotated[When, About("The start of the step in which it fills the tank")]


class BatchInHand(Record):
    """A batch that has taken its inputs. It holds its unit and its resources until it ends."""

    recipe: Annotated[Name, About("Its recipe", refers="recipes")]
    size: Annotated[Tonnes, About("Its size")]
    start: Annotated[When, About("When it began")]
    until: Annotated[When, About("When it frees the unit")]


class UnitState(Record):
    """Where a unit is in its work. A batch in hand counts whole in its campaign and cleaning."""

    unit: Annotated[Name | None, About("The unit", "the only one", refers="units")] = None
    campaign_hours: Annotated[
        Span | None, About("Hours of its last grade in this campaign", "long enough")
    ] = None
    idle_hours: Annotated[
        Span, About("Open hours since it last worked, which count for a changeover or a cleaning")
    ] = 0
    waste_hours: Annotated[Span, About("Hours of waste made in the changeover under way")] = 0
    filling: Annotated[
        Name | None, About("The tank that it filled in the step before", refers="tanks")
    ] = None
    batch: Annotated[BatchInHand | None, About("The batch that it has in hand")] = None
    outputs: Annotated[
        tuple[PendingOutput, ...], About("What its batches have yet to give", most=limits.MAX_TANKS)
    ] = ()


class TankState(Record):
    """What a swing tank holds."""

    tank: Annotated[Name, About("The swing tank", refers="tanks")]
    grade: Annotated[Name, About("The grade that it has now", refers="grades")]
    changing_until: Annotated[When | None, About("The end of a change that is under way")] = None


class Cargo(Record):
    """What a barge has aboard, and must discharge."""

    barge: Annotated[Name, About("The voyage", refers="barges")]
    grade: Annotated[Name, About("The grade aboard", refers="grades")]
    volume: Annotated[PositiveTonnes, About("Its tonnes")]


class GradeState(Record):
    """What counts already towards a grade's handshake and forecast."""

    grade: Annotated[Name, About("The grade", refers="grades")]
    made: Annotated[Tonnes, About("Tonnes made so far")] = ZERO
    sold: Annotated[Tonnes, About("Tonnes picked up so far")] = ZERO
    lapsed: Annotated[
        Tonnes, About("Tonnes of forecast demand that did not come, and need no longer be served")
    ] = ZERO


class SupplyState(Record):
    """What counts already towards a supply's `most`."""

    supply: Annotated[Name, About("The supply", refers="supplies")]
    delivered: Annotated[Count, About("Deliveries so far")] = 0


class InHand(Record):
    """Rows that cannot be called off, so that every schedule must contain them."""

    production: Annotated[
        tuple[Run, ...],
        About("The rest of a waste changeover or of a minimum run", most=limits.MAX_WINDOWS),
    ] = ()
    pickups: Annotated[
        tuple[Pickup, ...], About("Vessels that are loading", most=limits.MAX_WINDOWS)
    ] = ()
    deliveries: Annotated[
        tuple[Delivery, ...], About("Deliveries that have been called", most=limits.MAX_RECEIPTS)
    ] = ()
    tank_changes: Annotated[
        tuple[TankChange, ...], About("Changes that those rows need", most=limits.MAX_WINDOWS)
    ] = ()


class State(Record):
    """The plant at the time from which it is planned. No row may lie before that time."""

    at: Annotated[When, About("The time of this state, on the first day")] = 0
    gantry_slots_used: Annotated[Count, About("Trucks that have loaded on site that day")] = 0
    terminal_slots_used: Annotated[Count, About("Trucks that have loaded off site that day")] = 0
    jetty_slots_used: Annotated[Count, About("Barges used, but for those with cargo aboard")] = 0
    costing_days_passed: Annotated[
        Count, About("Days of the current costing period that lie before the first day")
    ] = 0
    units: Annotated[
        tuple[UnitState, ...], About("Where each unit is in its work", most=limits.MAX_UNITS)
    ] = ()
    tanks: Annotated[
        tuple[TankState, ...], About("What each swing tank holds", most=limits.MAX_TANKS)
    ] = ()
    cargo: Annotated[
        tuple[Cargo, ...], About("What barges have aboard", most=limits.MAX_WINDOWS)
    ] = ()
    grades: Annotated[
        tuple[GradeState, ...], About("Tonnes made and sold so far", most=limits.MAX_GRADES)
    ] = ()
    supplies: Annotated[
        tuple[SupplyState, ...], About("Deliveries so far", most=limits.MAX_SUPPLIES)
    ] = ()
    in_hand: Annotated[InHand, About("Rows that every schedule must contain")] = Field(
        default_factory=InHand
    )

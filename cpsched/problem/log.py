"""What `update` remembers from one morning to the next. No rule reads it."""

from typing import Annotated

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import Label, Record, Span
from cpsched.problem.records.trade import Order


class Log(Record):
    """What `update` remembers from one morning to the next."""

    notice_hours: Annotated[Span | None, About("The notice that hauliers get")] = None
    exported_at: Annotated[Label | None, About("The time that the last export states")] = None
    export_saved_at: Annotated[Label | None, About("When the last export's file was saved")] = None
    blocked: Annotated[
        tuple[Order, ...],
        About("Orders that the ERP has blocked, kept for their release", most=limits.MAX_ORDERS),
    ] = ()

"""The day model's labels in a planner's words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

NO_CAMPAIGNS = (
    "in whatever order the grades are made, the hours left after changeovers and tests cannot keep "
    "every tank between empty and full while meeting the orders and the handshakes"
)
NO_STEPS = "a model of every step has no solution"
_NEEDS = {
    "orders": "the firm orders for {}",
    "service": "the service level of {}",
    "least": "the handshake's minimum for {}",
    "final": "the final stock of {}",
    "aboard": "the discharge of {}",
}
_LIMITS = {
    "hours": "the hours of {}",
    "changeovers": "the allowed changeovers of {}",
    "cleaning": "the cleaning of {}",
    "campaign": "the minimum campaign or run of {}",
    "resource": "the capacity of {}",
    "most": "the handshake's maximum for {}",
    "feed": "the supply of {}",
    "supply": "the deliveries of {}",
    "room": "the tank room for {}",
    "store": "the room in {}",
    "swing": "the changes of grade in {}",
    "sales": "the other orders for {}",
    "tests": "the test holds on {}",
    "slots": "the slots of the {}",
    "barges": "the barges",
}
_MOST_NAMES = 4


def clash(labels: Iterable[tuple[str, str]]) -> str:
    """That the requirements among these topics and subjects do not fit the limits among them."""
    subjects = defaultdict(list)
    for topic, subject in dict.fromkeys(labels):
        subjects[topic].append(subject)

    def words(table: dict[str, str]) -> str:
        found = [text.format(listed(subjects[x])) for x, text in table.items() if subjects[x]]
        return listed(found, len(found))

    needs, limits = words(_NEEDS), words(_LIMITS) or "the stock, hours and loading days there are"
    if needs:
        return f"counted day by day, {needs} cannot be met within {limits}"
    return f"counted day by day, the deliveries and work that are fixed do not fit within {limits}"


def listed(items: Sequence[str], most: int = _MOST_NAMES) -> str:
    """`A, B and C`, or `A, B, C and 5 more`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))

"""What a draft's rows do to its tanks. It is written apart from the checker on purpose."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import ROUND_FLOOR, Decimal
from functools import partial
from itertools import accumulate, pairwise

from cpsched.testing.draft import KG, WASTE_TANK, CaseDraft, Data, share


class Trace:
    """The flows of a draft as it stands.

    Attributes:
        fills: The hours in which each tank is filled.
        draws: The hours in which each tank is drawn.
        blending: The hours in which waste is blended.
        made: The tonnes made of each grade.
    """

    def __init__(self, draft: CaseDraft) -> None:
        self.draft = draft
        self.fills: dict[str, set[int]] = defaultdict(set)
        self.draws: dict[str, set[int]] = defaultdict(set)
        self.blending: set[int] = set()
        self.made: dict[str, Decimal] = defaultdict(Decimal)
        self._steps: dict[str, list[Decimal]] = defaultdict(
            lambda: [Decimal(0)] * (draft.steps + 1)
        )
        self._produce()
        self._ship()
        if "waste" in draft.data:
            self._blend()

    def gains(self, tank: Data) -> list[Decimal]:
        """The level less the opening stock: before anything happens, and then at every moment."""
        return list(accumulate(self._steps[tank["name"]], initial=Decimal(0)))

    def lowest_fall(self, tank: Data) -> Decimal | None:
        """The least level that the tank falls to, if it ever falls."""
        falls = (now for before, now in pairwise(self.gains(tank)) if now < before)
        return min((tank["initial"] + gain for gain in falls), default=None)

    def busy(self, tank: Data) -> set[int]:
        """The hours in which anything enters or leaves the tank."""
        name = tank["name"]
        blending = self.blending if name == WASTE_TANK else set()
        return self.fills[name] | self.draws[name] | blending

    def shortest_wait(self, tank: Data) -> int | None:
        """The fewest steps from a fill to a draw. Of those between, only the lab's count."""
        fills, draws = self.fills[tank["name"]], self.draws[tank["name"]]
        pairs = [
            (max(x for x in fills if x <= t), t) for t in draws if min(fills, default=t + 1) <= t
        ]
        between = partial(self.draft.open_between, tank.get("lab"))
        return min((1 + between(a + 1, b) if a < b else 0 for a, b in pairs), default=None)

    def _book(
        self, hours: dict[str, set[int]], tank: str, hour: int, tonnes: Decimal, delay: int = 1
    ) -> None:
        if self.draft.now <= hour < self.draft.steps:
            hours[tank].add(hour)
            self._steps[tank][hour + delay] += tonnes

    def _make(self, tank: str, hour: int, tonnes: Decimal) -> None:
        self._book(self.fills, tank, hour, tonnes)
        self.made[self.draft.grade_in(tank)] += (
            tonnes if self.draft.now <= hour < self.draft.steps else 0
        )

    def _paired(self, tanks: list[str], parts: list[Data]) -> Iterator[tuple[str, Data]]:
        return ((k, x) for k in tanks for x in parts if self.draft.grade_in(k) == x["grade"])

    def _produce(self) -> None:
        d = self.draft
        for run in d.rows["production"]:
            self._make(run["tank"], run["start"], d.rate(run))
            inputs = d.making(run["unit"], d.grade_in(run["tank"]))["inputs"]
            for tank, part in self._paired(run["feeds"], inputs):
                self._book(self.draws, tank, run["start"], -share(d.rate(run), part))
        for batch in d.rows["batches"]:
            recipe, start = d.recipe(batch), batch["start"]
            for tank, part in self._paired(batch["feeds"], recipe["inputs"]):
                self._book(self.draws, tank, start, -share(batch["size"], part), delay=0)
            for tank, part in self._paired(batch["into"], recipe["outputs"]):
                after = part.get("after_hours", recipe["hours"])
                self._make(tank, start + after - 1, share(batch["size"], part))

    def _ship(self) -> None:
        d, moved = self.draft, self.draft.data.get("transfer_rate", 0)
        outputs = (x for unit in d.data["units"] for x in d.state_of(unit).get("outputs", ()))
        for row in (*d.data.get("receipts", ()), *outputs):
            self._book(self.fills, row["tank"], row["start"], row["volume"])
        for row in d.rows["deliveries"]:
            self._book(
                self.fills, row["tank"], row["start"], d.named("supplies", row["supply"])["volume"]
            )
        for row in d.rows["transfers"]:
            self._book(self.draws, row["from"], row["start"], -moved)
            self._book(self.draws, row["to"], row["start"], moved)
        for table, hours, sign in (("loads", self.draws, -1), ("discharges", self.fills, 1)):
            for row in d.rows[table]:
                rate = d.named("barges", row["barge"])["rate"]
                self._book(hours, row["tank"], row["start"], sign * rate)
        for row in d.rows["pickups"]:
            for t, tonnes in enumerate(d.draws(row["order"]), row["start"]):
                self._book(self.draws, row["tank"], t, -tonnes)

    def _blend(self) -> None:
        d, waste = self.draft, self.draft.data["waste"]
        initial, steps = d.named("tanks", WASTE_TANK)["initial"], self._steps[WASTE_TANK]
        own_rate = d.making(waste["unit"], waste["blend_into"])["rate"]
        for run in sorted(d.rows["production"], key=lambda run: run["start"]):
            t, makes = run["start"], (run["unit"], d.grade_in(run["tank"]))
            if makes != (waste["unit"], waste["blend_into"]) or not d.now <= t < d.steps:
                continue
            due = (waste["blend_rate"] * d.rate(run) / own_rate).quantize(KG, ROUND_FLOOR)
            if 0 < due <= initial + sum(steps[: t + 1]):
                steps[t + 1] -= due
                self._steps[run["tank"]][t + 1] += due
                self.blending.add(t)

"""Which truck to load from which tank, so that little is left where no truck can take it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class TruckSizes:
    """The usual range of a grade's orders."""

    small_kg: int
    large_kg: int

    @classmethod
    def by_grade(cls, plant: Plant) -> list["TruckSizes"]:
        volumes: list[list[int]] = [[] for _ in plant.grades]
        for order in plant.orders:
            volumes[order.grade].append(max(1, order.volume_kg))
        ranked = (sorted(listed) or [1] for listed in volumes)
        return [cls(v[len(v) // 8], v[-1 - len(v) // 8]) for v in ranked]

    def remnant_kg(self, level_kg: int) -> int:
        """What whole trucks of these sizes would leave in a tank."""
        return max(0, level_kg - self.large_kg * (level_kg // self.small_kg))


def unreachable_kg(volumes_kg: Iterable[int], level_kg: int) -> int:
    """What is left in a tank by the choice of these trucks that takes most."""
    step_kg = 1 + level_kg // 20_000
    sums, within = 1, (2 << level_kg // step_kg) - 1
    for volume_kg in volumes_kg:
        if volume_kg <= level_kg:
            sums |= (sums << volume_kg // step_kg) & within
    return level_kg - (sums.bit_length() - 1) * step_kg


def most_that_fit(volumes_kg: Sequence[int], level_kg: int) -> int:
    """Of volumes in rising order, the largest that still lets as many as possible follow."""
    spare_kg, largest_kg = level_kg, 0
    for volume_kg in volumes_kg:
        if volume_kg > spare_kg:
            break
        spare_kg, largest_kg = spare_kg - volume_kg, volume_kg
    return largest_kg + spare_kg


def least_stranding(
    sizes: TruckSizes,
    levels_kg: dict[int, int],
    volumes_kg: dict[int, int],
    noise: Callable[[], float],
) -> tuple[int, int] | None:
    """The (order, tank) that adds least to the remnants. Earlier tanks and orders win ties."""
    best, least = None, float("inf")
    for k, level_kg in levels_kg.items():
        before_kg = sizes.remnant_kg(level_kg)
        for o, volume_kg in volumes_kg.items():
            if volume_kg <= level_kg:
                added = (
                    sizes.remnant_kg(level_kg - volume_kg) - before_kg + noise() * sizes.small_kg
                )
                if added < least:
                    best, least = (o, k), added
    return best

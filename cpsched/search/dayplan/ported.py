"""Which plants the proofs hold for."""

from cpsched.problem.plant import Plant


def is_ported(plant: Plant) -> bool:
    """Whether the plant has neither a state nor any key that the proofs do not know."""
    changing = any(
        x.filling is not None or x.changeovers.get((x.last_grade, g), terms) != terms  # type: ignore[arg-type]
        for x in plant.units
        for g, terms in x.opening.items()
    )
    stood = any(x.closed or (x.cleaning and x.cleaning.stood) for x in plant.units)
    aboard = any(x.aboard for x in plant.barges)
    return not (plant.extensions or plant.now or changing or stood or aboard)

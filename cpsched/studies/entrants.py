"""The engines in a comparison, written `cpsat`, `cpsat:intervals`, `mip` or `mip:full:scip`."""

from collections.abc import Iterable
from dataclasses import dataclass

from cpsched.budget.options import ENGINES, MIP_SOLVERS, VARIANTS_OF
from cpsched.errors import Fault
from cpsched.problem.faults import suggest


@dataclass(frozen=True)
class Entrant:
    engine: str
    variant: str | None = None
    mip_solver: str | None = None

    @property
    def label(self) -> str:
        solver = None if self.mip_solver == MIP_SOLVERS[0] else self.mip_solver
        return ":".join(filter(None, (self.engine, self.variant, solver)))

    def options(self) -> dict[str, str]:
        """Keyword arguments of `solve`."""
        return {name: value for name, value in vars(self).items() if value}


def entrants_of(words: Iterable[str], faults: list[Fault]) -> list[Entrant]:
    """`mip:all` and `cpsat:all` stand for every variant. What is wrong is added to `faults`."""
    found: list[Entrant] = []
    words = [word for word in words if word.strip()]
    if not words:
        faults.append(Fault("engines", "is empty", suggest("", ENGINES)))
    for word in words:
        engine, *details = (part.strip() for part in word.lower().split(":"))
        own = VARIANTS_OF.get(engine, ())
        known = (*own, "all", *(MIP_SOLVERS if engine == "mip" else ()))
        variants = [part for part in details if part not in MIP_SOLVERS]
        solvers = [part for part in details if part in MIP_SOLVERS]
        if engine not in ENGINES:
            labels = {x: f"{owner}:{x}" for owner, names in VARIANTS_OF.items() for x in names}
            labels |= {x: f"mip:{x}" for x in ("all", *MIP_SOLVERS)}
            fix = suggest(engine, [*ENGINES, *labels.values()])
            fix = f"write {labels[engine]}" if engine in labels else fix
            faults.append(Fault("engines", f"{engine!r} is unknown", fix))
        elif details and not own:
            faults.append(Fault("engines", f"{engine} has no variants", f"write {engine} alone"))
        elif unknown := [part for part in details if part not in known]:
            faults += [Fault("engines", f"{u!r} is unknown", suggest(u, known)) for u in unknown]
        elif engine == "mip":
            found += [
                Entrant(engine, variant, solver)
                for variant in (own if "all" in variants else variants or own[:1])
                for solver in solvers or MIP_SOLVERS[:1]
            ]
        elif variants:
            found += [Entrant(engine, x) for x in (own if "all" in variants else variants)]
        else:
            found.append(Entrant(engine))
    return list(dict.fromkeys(found))

"""Writes the MIP as an MPS or LP file, for other solvers."""

import os
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath, refusal, require_writable, write_bytes
from cpsched.mip.build import build
from cpsched.mip.matrix import matrix_of
from cpsched.mip.network import VARIANTS
from cpsched.problem.conversion import plant_of
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields


@dataclass(frozen=True)
class MipExport:
    """The file that was written, and the size of its model.

    Attributes:
        path: The file.
        variant: The variant that it holds.
        variables: All columns.
        binaries: Those that are 0 or 1.
        constraints: The rows.
        nonzeros: The coefficients in them.
    """

    path: str
    variant: str
    variables: int
    binaries: int
    constraints: int
    nonzeros: int

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self)


def export_mip(
    instance: Instance, path: FilePath, *, variant: str = "full", min_run_hours: int | None = None
) -> MipExport:
    """Write a variant to a `.mps` or `.lp` file, in tonnes and currency.

    Batch sizes are continuous, with the leeway that rounding to kilograms gives.

    Args:
        instance: The plant and its orders.
        path: The file to write.
        variant: One of the thesis's five.
        min_run_hours: Replaces the default shortest run of the variants that have no waste.
    """
    from cpsched.mip.highs import load

    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise refusal(path, "is not a model file", "end its name in .mps or .lp")
    if variant not in VARIANTS:
        raise InputError([Fault("variant", f"{variant!r} is unknown", suggest(variant, VARIANTS))])
    if min_run_hours is not None and (VARIANTS[variant].waste or min_run_hours < 1):
        fix = "choose no-waste or simplified, and at least 1 hour"
        raise InputError([Fault("min_run_hours", f"is {min_run_hours} for {variant}", fix)])
    require_writable(path)
    model = build(plant_of(instance), replace(VARIANTS[variant], min_run_hours=min_run_hours)).model
    matrix = matrix_of(model, relaxed=True)
    highs: Any = load(matrix)
    for j, name in enumerate([*(model.columns[x].name for x in matrix.kept), "constant"]):
        highs.passColName(j, name)
    counts: Counter[str] = Counter()
    for i, rule in enumerate(matrix.rules):
        counts[rule] += 1
        highs.passRowName(i, f"{rule.replace('-', '_')}_{counts[rule]}")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"model{suffix}"
        highs.writeModel(str(draft))
        data = draft.read_bytes() if draft.exists() else b""
    # HiGHS does not report a failed write.
    if not data.rstrip().endswith((b"ENDATA", b"end")):
        raise refusal(path, "cannot be written", "is the disk of temporary files full?")
    write_bytes(path, data)
    sizes = len(matrix.cost), int(matrix.binary.sum()), len(matrix.rules), len(matrix.value)
    return MipExport(os.fspath(path), variant, *sizes)

"""From scenarios as they were written to checked instances, with every fault at once."""

import copy
import os
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath, read_bytes
from cpsched.files.json_text import parse_json
from cpsched.files.tables import TableOptions
from cpsched.problem.faults import Path
from cpsched.problem.instance import Instance, Window
from cpsched.studies.changes import ACTIONS, ChangeError, ScenarioChange, WrittenScenario
from cpsched.studies.edits import apply
from cpsched.studies.scenario_json import drafts_of
from cpsched.studies.scenario_sheet import read_sheet
from cpsched.studies.sweeps import MAX_SCENARIOS, expand

BASE = "base"
ScenarioSource = FilePath | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Scenarios:
    instances: dict[str, Instance]
    """By name, with the base case first."""
    warnings: tuple[str, ...]


def prepare(
    instance: Instance, source: ScenarioSource, options: TableOptions | None = None
) -> Scenarios:
    """Raises `InputError` with the faults of all scenarios."""
    faults: list[Fault] = []
    label = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    drafts, warnings = _read(instance, source, options or TableOptions(), faults)
    drafts = [point for draft in drafts for point in expand(draft, instance, faults)]
    drafts = [draft for draft in drafts if draft.changes or draft.name != BASE]
    if len(drafts) > MAX_SCENARIOS:
        cause = f"has {len(drafts):,} scenarios, past the limit of {MAX_SCENARIOS:,}"
        raise InputError([*faults, Fault("", cause, "split it")], label)
    if not drafts and not faults:
        faults.append(Fault("", "has no scenarios", "add at least one"))
    faults += _name_faults(drafts)
    full = instance.model_dump(mode="json", by_alias=True)
    instances = {BASE: _canonical(instance)}
    for draft in drafts:
        if changed := _changed(full, draft, faults):
            instances[draft.name] = changed
            warnings += _doubts(draft.name, instances[BASE], changed)
    if faults:
        raise InputError(dict.fromkeys(Fault(f.place, f.cause, f.fix) for f in faults), label)
    return Scenarios(instances, tuple(warnings))


def _read(
    instance: Instance, source: ScenarioSource, options: TableOptions, faults: list[Fault]
) -> tuple[list[WrittenScenario], list[str]]:
    if not isinstance(source, str | os.PathLike):
        return drafts_of(source, faults), []
    data = read_bytes(source)
    opening = data[:4000].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")[:2]
    is_json = PurePath(source).suffix.lower() == ".json" or opening in (b"[{", b"[]", b'{"')
    if is_json:
        return drafts_of(parse_json(data, source), faults), []
    return read_sheet(source, instance, options, faults)


def _name_faults(drafts: list[WrittenScenario]) -> list[Fault]:
    uses, faults = Counter(draft.name for draft in drafts), []
    for draft in drafts:
        if draft.name == BASE:
            faults.append(Fault(draft.place, f"{BASE!r} names the unchanged case", "rename it"))
        elif uses[draft.name] > 1:
            faults.append(Fault(draft.place, f"the name {draft.name!r} is repeated", "rename one"))
        elif any(unicodedata.category(c) in ("Cc", "Cs") for c in draft.name):
            faults.append(Fault(draft.place, "its name holds a control character", "remove it"))
    return faults


def _changed(full: dict[str, Any], draft: WrittenScenario, faults: list[Fault]) -> Instance | None:
    data, failed = copy.deepcopy(full), False
    written: dict[Path, ScenarioChange] = {}
    for change in sorted(draft.changes, key=lambda change: ACTIONS.index(change.action)):
        try:
            paths = apply(data, change)
        except ChangeError as error:
            faults.append(Fault(change.place, error.cause, error.fix))
            failed = True
            continue
        if change.action == "set" and (twice := _set_before(paths, written, change)):
            faults.append(Fault(change.place, f"is also set at {twice.place}", "keep one"))
        written |= dict.fromkeys(paths, change)
    try:
        changed = Instance.from_dict(data)
    except InputError as error:
        faults += [_traced(fault, draft, written) for fault in error.faults]
        return None
    return None if failed else _canonical(changed)


def _set_before(
    paths: list[Path], written: dict[Path, ScenarioChange], change: ScenarioChange
) -> ScenarioChange | None:
    """The same path twice is a slip, whereas `*` and then one record is an exception to a rule."""
    earlier = written.get(paths[0]) if paths else None
    return earlier if earlier and (earlier.action, earlier.path) == ("set", change.path) else None


def _traced(fault: Fault, draft: WrittenScenario, written: dict[Path, ScenarioChange]) -> Fault:
    """Name the change that wrote the faulty value, if one did."""
    for length in range(len(fault.path), 0, -1):
        if change := written.get(fault.path[:length]):
            within = ".".join(map(str, fault.path[length:]))
            return Fault(change.place + (f", {within}" if within else ""), fault.cause, fault.fix)
    return Fault(f"{draft.place}, after its changes: {fault.place}", fault.cause, fault.fix)


def _canonical(instance: Instance) -> Instance:
    """Without the keys that only repeat a default, so that equal plants are solved once."""
    return Instance.from_dict(
        instance.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    )


def _stops(instance: Instance) -> set[tuple[str, Window]]:
    """Each outage and downtime, with what it stops."""
    windows = {f"tank {tank.name}": tank.outages for tank in instance.tanks}
    windows |= {f"unit {unit.name}": unit.downtime for unit in instance.units}
    windows["unit"] = instance.unit.downtime
    return {(owner, window) for owner, listed in windows.items() for window in listed}


def _doubts(name: str, base: Instance, changed: Instance) -> list[str]:
    if changed == base:
        return [f"{name}: changes nothing"]
    clock, steps = changed.clock, changed.clock.per_day * changed.days
    new = [window for _, window in _stops(changed) - _stops(base)]
    if any(clock.step(w.from_) < 0 or clock.end_step(w.to) > steps for w in new):
        return [f"{name}: a stop reaches outside the horizon, where it costs nothing"]
    return []

"""What a program can rely on: signatures, flags and JSON keys.

To record a release, run this with that release installed and an empty folder as its argument:

    python -P tests/release/surface.py tests/release/COMMIT
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

from pydantic import BaseModel

import cpsched
import cpsched.testing
from cpsched.cli.main import build_parser, main

TRUCK = "--grade B --volume 8 --from 2027-03-03 --to 2027-03-03"
COMMANDS = (
    "solve worked.json",
    "solve worked.json --engine mip --variant no-waste",
    "check worked.json plan.json --against-mip",
    "check hard.json plan.json",
    "check missing.json plan.json",
    "feasible worked.json",
    "feasible hard.json --repairs 1",
    f"promise worked.json plan.json {TRUCK}",
    "replan down.json plan.json --now 0",
    "why worked.json plan.json",
    "roll worked.json plan.json --to 2027-03-03 -o rolled.json",
    "simulate worked.json plan.json --runs 20",
    "forecast realistic.json history.csv -o forecast.json",
    "whatif worked.json scenarios.json --workers 1",
    "compare worked.json --engines cpsat --workers 1",
    "generate --days 2 -o made.json",
    "export worked.json -o model.lp",
    "report worked.json plan.json -o plan.html --runs 5",
    "convert worked.json -o copy.xlsx",
    "template -o empty.xlsx",
    "example worked -o example.json",
    "solve worked.json --robust --runs 10 --work-limit 1",
    "solve worked.json --cycle A,B --work-limit 1",
    "update worked.json plan.json --now 2 --down 2/6 --level A1=20 "
    "-o u.json --save-instance i.json",
    "simulate worked.json plan.json --replan --runs 1 --workers 1",
    "tradeoff worked.json --runs 10 --time-limit 3",
    "replan worked.json plan.json --now 0 --pin-pickup SO-1 --notice 2",
)


def parameters(function):
    """Each as its name, its kind and its default."""
    listed = inspect.signature(function).parameters.values()
    return [[x.name, x.kind.name, _default(x)] for x in listed]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    plain = parameter.default is None or isinstance(parameter.default, int | float | str)
    return repr(parameter.default) if plain else "optional"


def signatures():
    found = {}
    for module in (cpsched, cpsched.testing):
        for name in module.__all__:
            item, name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(item) and issubclass(item, BaseModel):
                found[name] = [
                    [key, "KEYWORD_ONLY", "required" if field.is_required() else "optional"]
                    for key, field in item.model_fields.items()
                ]
            else:
                found[name] = parameters(item)
            if inspect.isclass(item):
                found |= {f"{name}.{key}": value for key, value in _members(item)}
    return found


def _members(owner):
    if dataclasses.is_dataclass(owner):
        yield from ((x.name, []) for x in dataclasses.fields(owner) if not x.name.startswith("_"))
    for base in reversed(owner.__mro__):
        for key in vars(base) if base.__module__.startswith("cpsched") else ():
            if not key.startswith(("_", "model_")):
                member = getattr(owner, key, None)
                yield key, parameters(member) if inspect.isroutine(member) else []


def flags():
    """By command: each flag alone and with each of its choices, and what it requires."""
    (commands,) = (x.choices for x in build_parser()._actions if x.dest == "command")
    found = {}
    for command, parser in commands.items():
        words, required = [], []
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                words += [flag, *(f"{flag} {choice}" for choice in action.choices or ())]
            required += [action.dest] * action.required
        found[command] = {"accepts": words, "requires": required}
    return found


def answer(command):
    """The exit code, and the paths of all keys that `--json` prints. It runs among the samples."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*command.split(), "--json"])
    return {"code": code, "keys": sorted(set(_keys(json.loads(printed.getvalue()))))}


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield path + key
            yield from _keys(item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, path)


def write_samples():
    for name in ("worked", "realistic"):
        main(["example", name])
    worked = cpsched.load_instance("worked.json")
    main(["solve", "worked.json", "-o", "plan.json"])
    main(["solve", "realistic.json", "--gap", "1", "-o", "realistic-plan.json"])
    rush = {"id": "RUSH", "grade": "B", "volume": 16, "from": 0, "to": 4}
    cpsched.save_instance(worked.replace(orders=[*worked.orders, rush]), "hard.json")
    first = cpsched.load_schedule("plan.json").production[0].start
    start = (first.day - 1) * 24 + first.hour
    stop = worked.unit.replace(downtime=[{"from": start, "to": start + 1}])
    cpsched.save_instance(worked.replace(unit=stop), "down.json")
    Path("scenarios.json").write_text('[{"name": "dear", "set": {"grades.A.holding_cost": 4}}]\n')
    for plant, plan in (("worked", "plan"), ("realistic", "realistic-plan")):
        main(["convert", f"{plant}.json", "-o", f"{plant}.xlsx"])
        main(["convert", f"{plan}.json", "--instance", f"{plant}.json", "-o", f"{plan}.xlsx"])


@contextlib.contextmanager
def among_samples(folder):
    with tempfile.TemporaryDirectory() as copy, contextlib.chdir(copy):
        shutil.copytree(folder, copy, dirs_exist_ok=True)
        shutil.copy(Path(cpsched.__file__).parent / "examples" / "history.csv", copy)
        yield


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with contextlib.chdir(target):
        write_samples()
    with among_samples(target):
        answers = {command: answer(command) for command in COMMANDS}
    surface = signatures() | {"flags": flags(), "answers": answers}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface.items())
    (target / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

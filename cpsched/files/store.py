"""Loads and saves instances and schedules, in the form that the file asks for."""

import os

from cpsched.files.disk import FilePath, read_bytes, refusal, write_bytes
from cpsched.files.json_text import format_json, parse_json
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule


def load_instance(path: FilePath) -> Instance:
    """Read an instance. Raises `InputError` with every fault in the file."""
    data = parse_json(read_bytes(path), path)
    if isinstance(data, dict) and "grades" not in data and {"production", "pickups"} & set(data):
        raise refusal(path, "is a schedule, not an instance", "the instance comes first")
    return Instance.from_dict(data, os.fspath(path))


def load_schedule(path: FilePath) -> Schedule:
    """Read a schedule. Raises `InputError` with every fault in the file."""
    data = parse_json(read_bytes(path), path)
    if isinstance(data, dict) and {"grades", "tanks"} <= set(data):
        raise refusal(path, "is an instance, not a schedule", "the schedule comes second")
    return Schedule.from_dict(data, os.fspath(path))


def save_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance, whole or not at all."""
    write_bytes(path, format_json(instance.to_dict()))


def save_schedule(schedule: Schedule, path: FilePath, instance: Instance | None = None) -> None:
    """Write a schedule, whole or not at all."""
    write_bytes(path, format_json(schedule.to_dict()))

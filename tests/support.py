"""Paths and small helpers that tests share."""

import json
import signal
from pathlib import Path

from cpsched.cli.main import main

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
INSTANCES = ROOT / "instances"
EXAMPLE_INSTANCE = DATA / "example" / "instance.json"
EXAMPLE_SCHEDULE = DATA / "example" / "schedule.json"


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def restore_ctrl_c():
    """For `preexec_fn`: a shell's background job ignores Ctrl-C, and its children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def run_cli(capsys, *args):
    """The exit code, standard output and standard error of a command."""
    try:
        code = main([str(arg) for arg in args])
    except SystemExit as stop:
        code = stop.code
    captured = capsys.readouterr()
    return code, captured.out, captured.err

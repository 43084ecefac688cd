"""What an analyst meets in Python, and how the program ends when it crashes."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cpsched
from cpsched.problem.fields import _warn_of_midnight
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, ROOT


def test_a_constructor_shows_its_fields_before_and_after_its_first_use():
    class Probe(cpsched.Window):
        pass

    shown = str(inspect.signature(Probe))
    Probe(from_=0, to=1)
    assert shown == str(inspect.signature(Probe))
    assert list(inspect.signature(Probe).parameters) == ["from_", "to"]
    assert "tested: bool = True" in str(inspect.signature(cpsched.Tank))


def test_float_noise_and_integer_ids_are_accepted():
    order = cpsched.Order(id=np.int64(4500), grade="A", volume=100 * 1.1, from_=0, to=4)
    assert (order.id, str(order.volume)) == ("4500", "110")
    assert cpsched.Tank(name="T", grade="A", capacity=1, initial=0.3 - 0.1 - 0.2).initial == 0
    with pytest.raises(cpsched.InputError, match="more than 3 decimals"):
        order.replace(volume=110.0001)


def test_a_midnight_timestamp_keeps_its_meaning_and_is_explained(caplog):
    _warn_of_midnight.cache_clear()
    order = cpsched.Order(id="1", grade="A", volume=1, from_=0, to=pd.Timestamp("2027-03-02"))
    assert order.to_dict()["to"] == "2027-03-02T00:00"
    assert "`add_orders` would include the day" in caplog.text


def test_an_argument_of_the_wrong_type_is_named():
    instance = cpsched.load_instance(EXAMPLE_INSTANCE)
    for call, words in (
        (lambda: cpsched.solve("plant.json"), "`instance` must be an Instance, not str; read the"),
        (lambda: cpsched.solve(instance, time_limit="5"), "`time_limit` must be a number or None"),
        (lambda: cpsched.check(instance, None), "`schedule` must be a Schedule, not NoneType"),
        (lambda: cpsched.save_instance(instance, 3), "`path` must be a path, not int"),
        (lambda: cpsched.add_orders(instance, [{}]), "table must be a path or a pandas DataFrame"),
    ):
        with pytest.raises(cpsched.InputError, match=words) as caught:
            call()
        assert isinstance(caught.value, TypeError)


def test_a_result_gives_frames():
    instance = cpsched.load_instance(EXAMPLE_INSTANCE)
    schedule = cpsched.load_schedule(EXAMPLE_SCHEDULE)
    frames = cpsched.Result("feasible", "auto", schedule, None, None, None, 0, 0).to_frames(
        instance
    )
    run = frames["operations"].query("grade == 'B' and activity == 'run'").iloc[0]
    assert (run["tonnes"], run["end"]) == (24, pd.Timestamp("2027-03-01 06:00"))
    assert frames["trucks"].groupby("grade")["tonnes"].sum().to_dict() == {"A": 60, "B": 24}
    assert (frames["trucks"]["end"] - frames["trucks"]["start"] == pd.Timedelta(hours=1)).all()
    assert frames["levels"].loc["2027-03-02 00:00"].tolist() == [30, 42, 24, 19, 0]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("return 1", 1),
        ("raise type('PanicException', (BaseException,), {})()", 70),
        ("raise SystemExit('a library gave up')", 70),
        ("import ctypes; ctypes.CDLL(None).exit(1)", -6),
    ],
)
def test_only_an_answer_exits_with_1(body, code):
    script = f"from cpsched.cli import main\ndef fake(): {body}\nmain.main = fake\nmain.run()"
    ended = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert ended.returncode == code

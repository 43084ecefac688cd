import json
import os
import pty
import signal
import subprocess
import sys

import openpyxl
import pytest

import cpsched
from tests.support import (
    DATA,
    EXAMPLE_INSTANCE,
    EXAMPLE_SCHEDULE,
    INSTANCES,
    read_json,
    restore_ctrl_c,
    run_cli,
)

MONTH = "medium-demand-medium-stock-31d.json"


def test_solve_prints_a_plan_and_writes_what_check_accepts(capsys, tmp_path):
    target = tmp_path / "plan.json"
    code, out, err = run_cli(capsys, "solve", EXAMPLE_INSTANCE, "-o", target)
    assert (code, err) == (0, "")
    for heading in ("Campaigns", "handshake", "Stock", "Cost", "optimal: cost 101.20"):
        assert heading in out
    code, out, _ = run_cli(capsys, "check", EXAMPLE_INSTANCE, target, "--json")
    assert (code, json.loads(out)["cost"]) == (0, 101.2)


def test_a_proved_no_exits_1_and_writes_nothing(capsys, tmp_path):
    target = tmp_path / "plan.json"
    code, out, _ = run_cli(capsys, "solve", DATA / "small/tiny-47.json", "-o", target, "--json")
    answer = json.loads(out)
    assert (code, answer["status"], answer["cost"], answer["bound"]) == (
        1,
        "infeasible",
        None,
        None,
    )
    assert not target.exists()


def test_no_answer_exits_3_and_says_that_nothing_was_proved(capsys):
    code, out, _ = run_cli(capsys, "solve", INSTANCES / MONTH, "--time-limit", 0.001)
    assert code == 3
    assert "nothing was proved" in out
    assert "cpsched feasible" in out


def test_an_invalid_schedule_exits_1_with_the_rule(capsys, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(read_json(EXAMPLE_SCHEDULE) | {"discharges": []}))
    code, out, _ = run_cli(capsys, "check", EXAMPLE_INSTANCE, path, "--json")
    assert code == 1
    assert [v["rule"] for v in json.loads(out)["violations"]] == ["stock", "barge-balance"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ('{"days": 3,}', "line 1, column 12"),
        ("[]", "not an object"),
        ('{"days": 1, "days": 2}', "repeated"),
        ("[" * 100_000, "nested"),
        (EXAMPLE_SCHEDULE.read_text(), "is a schedule"),
    ],
    ids=range(6),
)
def test_bad_input_exits_2_and_leaves_the_output_alone(capsys, tmp_path, content, words):
    source, target = tmp_path / "plant.json", tmp_path / "plan.json"
    source.write_text(content)
    target.write_text("precious")
    code, out, err = run_cli(capsys, "solve", source, "-o", target)
    assert (code, out, target.read_text()) == (2, "", "precious")
    assert "plant.json" in err
    assert words in err


@pytest.mark.parametrize(
    "option", [("--gap", 5), ("--time-limit", 0), ("--workers", 0), ("--variant", "simplified")]
)
def test_senseless_options_exit_2(capsys, option):
    assert run_cli(capsys, "solve", EXAMPLE_INSTANCE, *option)[0] == 2


def test_the_output_never_replaces_the_instance(capsys, tmp_path):
    path = tmp_path / "plant.json"
    path.write_bytes(EXAMPLE_INSTANCE.read_bytes())
    assert run_cli(capsys, "solve", path, "-o", path)[0] == 2
    assert path.read_bytes() == EXAMPLE_INSTANCE.read_bytes()


def test_names_are_not_markup(capsys, tmp_path):
    path = tmp_path / "plant.json"
    path.write_text(EXAMPLE_INSTANCE.read_text().replace('"B1"', '"[/red]:smile:"'))
    assert "[/red]:smile:" in run_cli(capsys, "solve", path)[1]


def test_ctrl_c_keeps_the_best_schedule(tmp_path):
    target, start = tmp_path / "plan.json", DATA / "reference" / MONTH
    terminal, child_end = pty.openpty()
    command = ["solve", INSTANCES / MONTH, "--start-from", start, "-o", target, "--json"]
    process = subprocess.Popen(
        [sys.executable, "-m", "cpsched", *map(str, command)],
        stdout=subprocess.PIPE,
        stderr=child_end,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=restore_ctrl_c,
    )
    os.close(child_end)
    shown = b""
    while b"gap" not in shown:
        shown += os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    answer = json.loads(process.communicate()[0])
    os.close(terminal)
    assert (process.returncode, answer["interrupted"]) == (0, True)
    assert read_json(target)["cost"] == answer["cost"] <= read_json(start)["cost"]


def test_solve_puts_the_plan_beside_the_plant_in_a_workbook_only(capsys, tmp_path):
    instance = cpsched.load_instance(EXAMPLE_INSTANCE)
    book, text = (cpsched.save_instance(instance, tmp_path / x) for x in ("a.xlsx", "a.json"))
    assert run_cli(capsys, "solve", text, "-o", text)[0] == 2
    assert run_cli(capsys, "solve", book, "-o", book)[0] == 0
    plant, plan = cpsched.load_plan(book)
    assert plant == instance == cpsched.load_instance(text)
    assert cpsched.check(plant, plan).valid
    assert cpsched.load_plan(tmp_path / "a.previous.xlsx") == (instance, None)


def test_a_reader_that_has_gone_is_no_proved_no():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "cpsched", "check", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_workbook_with_plant_and_plan_gives_each_note_once(tmp_path):
    instance, path = cpsched.load_instance(EXAMPLE_INSTANCE), tmp_path / "both.xlsx"
    cpsched.save_instance(instance, path)
    cpsched.save_schedule(cpsched.load_schedule(EXAMPLE_SCHEDULE), path, instance)
    book = openpyxl.load_workbook(path)
    book.create_sheet("Holidays of the staff")["A1"] = "mine"
    book.save(path)
    command = [sys.executable, "-m", "cpsched", "check", path, path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("did not use sheet 'Holidays")) == (0, 1)


def test_the_bundled_example_is_copied_but_overwrites_nothing(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_cli(capsys, "example")[0] == 0
    assert cpsched.load_instance("month.json").days == 31
    (tmp_path / "month.json").write_text("mine")
    assert run_cli(capsys, "example")[0] == 2
    assert (tmp_path / "month.json").read_text() == "mine"


def test_every_public_name_resolves():
    assert [name for name in cpsched.__all__ if getattr(cpsched, name).__name__ != name] == []

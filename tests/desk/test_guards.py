"""The desk lets nobody else in, and touches only the files that were chosen."""

import json
import socket
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from cpsched.desk.guards import Guard
from cpsched.desk.server import create_app, open_workspace
from cpsched.problem import limits
from tests.desk.conftest import ADDRESS
from tests.desk.page import running_desk
from tests.report.support import MARKUP, example_with_markup
from tests.support import run_cli


def test_every_route_but_the_scripts_needs_the_token(tab):
    rules = [x for x in tab.client.application.url_map.iter_rules() if x.endpoint != "asset"]
    assert len(rules) > 20
    for rule in rules:
        method = "POST" if "POST" in rule.methods else "GET"
        for token in ("", "wrong", tab.token[:-1], "é"):
            path = rule.rule.replace("<name>", "orders")
            response = tab.client.open(path, ADDRESS, method=method, query_string={"token": token})
            assert response.status_code == 403, rule


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": ADDRESS}, 200),
        ({"Host": "localhost:8123"}, 200),
        ({"Host": "desk.example:8123"}, 403),
        ({"Host": "127.0.0.1:8124"}, 403),
        ({"Origin": "http://desk.example"}, 403),
        ({"Origin": "http://127.0.0.1:8124"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(tab, headers, status):
    response = tab.client.get("/api/state", ADDRESS, headers={"X-Token": tab.token} | headers)
    assert response.status_code == status
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


def test_the_address_for_the_browser_works_once(folder, tmp_path):
    app = create_app(open_workspace(state=tmp_path / "state"))
    guard, client = Guard(app, 8123), app.test_client()
    address = guard.single_use_address
    assert guard.token not in address
    assert client.get(address).location == f"/?token={guard.token}"
    assert client.get(address).status_code == 403


def test_uploads_and_requests_have_a_limit(tab, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    assert tab.request("upload?name=a.csv", data=b"x" * 101).status_code == 413
    assert tab.request("edit", json={"table": "x" * 4_000_001}).status_code == 413


def test_no_name_leads_out_of_the_folder(tab, folder):
    outside = folder.parent / "other.json"
    outside.write_bytes((folder / "plant.json").read_bytes())
    (folder / "link.json").symlink_to(outside)
    (folder / "link.xlsx").symlink_to(folder.parent / "absent.xlsx")
    for kind in ("file", "example", "draft"):
        for name in ("../other.json", str(outside), "link.json"):
            tab.refused("open", 400, kind=kind, name=name)
    for name in ("../out.xlsx", str(folder.parent / "out.xlsx"), "..\\out.xlsx", "link.xlsx", ""):
        tab.refused("save", 400, name=name)
    tab.refused("orders", 400, upload=str(outside))
    tab.upload("../../../out.csv", b"id,grade\n")
    assert sorted(path.name for path in folder.parent.iterdir()) == ["other.json", "state", "work"]
    assert tab.client.get(f"/assets/..%2Fserver.py?token={tab.token}", ADDRESS).status_code == 404


def test_names_stay_text_in_every_section(start, folder):
    for name, record in zip(("plant", "plan"), example_with_markup(), strict=True):
        (folder / f"{name}.json").write_text(json.dumps(record.to_dict()))
    tab = start("plant.json", "plan.json")
    assert tab.plan["name"].startswith(MARKUP)
    for name in ("orders", "operator", "dispatcher", "stocks", "totals", "plant"):
        section = tab.get(f"section/{name}")
        assert "<img" not in json.dumps(section)
        assert "&lt;" in section["html"]


def test_the_command_prints_its_address_and_listens_on_loopback_only(folder):
    fetch = build_opener(ProxyHandler({})).open
    with running_desk(folder, "plant.json") as address:
        port = urlsplit(address).port
        sockets = [x for child in psutil.Process().children() for x in child.net_connections()]
        assert {x.laddr.ip for x in sockets if x.laddr.port == port} == {"127.0.0.1"}
        page = fetch(address).read().decode()
        for name in (x.split('"')[0] for x in page.split('="/assets/')[1:]):
            assert fetch(f"http://127.0.0.1:{port}/assets/{name}").read()
        with pytest.raises(HTTPError, match="403"):
            fetch(address.split("?")[0])


def test_a_missing_file_or_a_busy_port_is_bad_input(folder, capsys, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(folder / ".state"))
    assert run_cli(capsys, "desk", "absent.xlsx", "--no-browser")[0] == 2
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = run_cli(capsys, "desk", "--port", taken.getsockname()[1], "--no-browser")
    assert (code, "leave --port out" in err) == (2, True)

"""A desk in this process, and tabs that talk to it as the page does."""

import shutil
import threading
import time

import openpyxl
import pytest
from werkzeug.serving import make_server

import cpsched
from cpsched.desk import questions
from cpsched.desk.guards import Guard
from cpsched.desk.server import create_app, open_workspace
from tests.browser import chromium
from tests.desk.page import Page
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

ADDRESS = "http://127.0.0.1:8123"


class Tab:
    def __init__(self, client, token, name="first"):
        self.client, self.token, self.name = client, token, name
        self.state, self.plan = {"revision": -1}, None
        self.look()

    def another(self):
        return Tab(self.client, self.token, "second")

    def request(self, path, method="POST", **more):
        headers = {"X-Token": self.token, "X-Tab": self.name, "X-Revision": self.state["revision"]}
        return self.client.open(f"/api/{path}", ADDRESS, method=method, headers=headers, **more)

    def get(self, path):
        response = self.request(path, "GET")
        assert response.status_code == 200, response.json
        return response.json

    def look(self):
        return self._keep(self.get("state"))

    def do(self, path, **body):
        """Makes a change, and waits for the answer if it is a question."""
        response = self.request(path, json=body)
        assert response.status_code == 200, response.json
        self._keep(response.json)
        while self.state["task"]:
            time.sleep(0.05)
            self.look()
        return self.state

    def refused(self, path, status, **body):
        response = self.request(path, json=body)
        assert response.status_code == status, response.json
        return response.json

    def upload(self, name, data, how=""):
        response = self.request("upload", query_string={"name": name, "as": how}, data=data)
        return self._keep(response.json) if response.status_code == 200 else response.json

    def table(self, key, *at):
        return self.request("table", json={"table": key, "at": at}).json

    def type(self, key, row, *at, **texts):
        """Types in a row's cells, which are named as in the workbook. Settings have no `row`."""
        table = self.table(key, *at)
        titles = [x["title"].lower().replace(" ", "_") for x in table["fields"]]
        places = [(titles.index(name.rstrip("_")), str(text)) for name, text in texts.items()]
        cells = [(n, 0, text) if row is None else (row, n, text) for n, text in places]
        return self.do("cells", table=key, at=table["at"], cells=cells)

    def lists(self):
        """Those of the answer, by heading."""
        return dict(self.state["answer"]["lists"])

    def _keep(self, state):
        self.state, self.plan = state, state.get("plan", self.plan)
        return state


def add_order_in_excel(path, name):
    book = openpyxl.load_workbook(path)
    sheet = book["orders"]
    row = [cell.value for cell in sheet[2]]
    last = max(cell.row for cell in sheet["A"] if cell.value)
    for column, value in enumerate([name, row[1], 1, *row[3:]], 1):
        sheet.cell(last + 1, column, value)
    book.save(path)


def orders_in(path):
    return [order.id for order in cpsched.load_instance(path).orders]


@pytest.fixture(autouse=True)
def by_work(monkeypatch):
    """The searches that would use all their time get a little work instead."""

    def limited(search, **own):
        return lambda *given, **named: search(*given, **named | {"time_limit": None} | own)

    for name in ("solve", "tradeoff", "update"):
        search = limited(getattr(cpsched, name), work_limit=1, workers=1, runs=20)
        monkeypatch.setattr(cpsched, name, search)
    search = limited(questions.explain_schedule, work_limit=1, workers=1)
    monkeypatch.setattr(questions, "explain_schedule", search)
    monkeypatch.setattr("cpsched.desk.sections._RISK_RUNS", 20)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The planner's folder, with the worked example in it."""
    folder = tmp_path / "work"
    folder.mkdir()
    shutil.copy(EXAMPLE_INSTANCE, folder / "plant.json")
    shutil.copy(EXAMPLE_SCHEDULE, folder / "plan.json")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def start(folder, tmp_path):
    """Starts a desk on some files, and gives its first tab. Unless `beside`, it is a restart."""
    desks = []

    def started(*files, beside=False):
        while desks and not beside:
            desks.pop().close()
        desks.append(open_workspace(*files, state=tmp_path / "state"))
        app = create_app(desks[-1])
        return Tab(app.test_client(), Guard(app, 8123).token)

    yield started
    for desk in desks:
        desk.close()


@pytest.fixture
def tab(start):
    return start("plant.json", "plan.json")


@pytest.fixture
def book(tab, folder):
    """A workbook with plant, plan and a sheet of the planner's own."""
    tab.do("save", name="book")
    book = openpyxl.load_workbook(folder / "book.xlsx")
    book.create_sheet("my notes")["A1"] = "ring the haulier"
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.fixture(scope="session")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def visit(browser, folder, tmp_path):
    """Starts or restarts a desk on some files, and gives its page. No script of it may fail."""
    running = []

    def close():
        browser.get("about:blank")
        for server, desk in running:
            server.shutdown()
            desk.close()
        running.clear()

    def visited(*files):
        close()
        app = create_app(desk := open_workspace(*files, state=tmp_path / "browser-state"))
        server = make_server("127.0.0.1", 0, app, threaded=True)
        running.append((server, desk))
        address = Guard(app, server.server_port).address
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        return Page(browser, address)

    yield visited
    logs = browser.get_log("browser")
    close()
    assert [x["message"] for x in logs if x["source"] != "network"] == []


@pytest.fixture
def page(visit):
    """The worked example, with its plan."""
    return visit("plant.json", "plan.json")

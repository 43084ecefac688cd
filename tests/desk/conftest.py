"""A desk in this process, and tabs that talk to it as the page does."""

import shutil
import time

import pytest

from cpsched.desk.guards import Guard
from cpsched.desk.server import create_app, open_workspace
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

    def upload(self, name, data):
        response = self.request("upload", query_string={"name": name}, data=data)
        return self._keep(response.json) if response.status_code == 200 else response.json

    def _keep(self, state):
        self.state, self.plan = state, state.get("plan", self.plan)
        return state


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

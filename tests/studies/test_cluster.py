import socket

import psutil
import pytest

from benchmarks.cluster import loopback_cluster
from cpsched.errors import InputError
from cpsched.studies import executors, runner
from cpsched.studies.compare import compare
from cpsched.studies.whatif import whatif
from tests.studies.support import DEPOT, costs, priced, solvers_under

PRICES = range(2, 10)


def listeners(process):
    connections = psutil.Process(process.pid).net_connections()
    return {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN}


def test_studies_outlive_a_worker_and_resume_after_the_scheduler(tmp_path, monkeypatch):
    with loopback_cluster(2) as cluster:
        for process in (cluster.scheduler, *cluster.workers):
            assert listeners(process) == {"127.0.0.1"}
        ended = []

        def end_a_worker(progress):
            """The one that solved the base case, just as both have been handed a scenario."""
            if not ended and len(progress.running) == 2:
                next(worker for worker in cluster.workers if solvers_under(worker.pid)).kill()
                ended.append(progress.done)

        options = {"time_each": 60, "cluster": cluster.address, "folder": tmp_path}
        study = whatif(DEPOT, priced(*PRICES), engine="cpsat", on_progress=end_a_worker, **options)
        assert ended and ended[0] < len(PRICES) and study.complete
        assert costs(study) == {"base": 70} | {f"at {p}": 70 * p for p in PRICES}

        comparison = compare([DEPOT], engines=["cpsat", "mip"], **options)
        assert [(run.status, run.cost) for run in comparison.runs] == [("optimal", 70)] * 2

        for package in ("cpsched", "distributed"):
            with monkeypatch.context() as patch, pytest.raises(InputError) as caught:
                patch.setattr(f"{package}.__version__", "1999.1")
                compare([DEPOT], **options)
            assert f"a worker has {package} " in str(caught.value)
            assert "this machine has 1999.1" in str(caught.value)

        monkeypatch.setattr(runner, "DESERTED_SECONDS", 0.5)

        def end_the_scheduler(_):
            cluster.scheduler.kill()

        scenarios = priced(2, 20, 21)
        cut = whatif(DEPOT, scenarios, engine="cpsat", on_progress=end_the_scheduler, **options)
        assert not cut.complete and cut.scenarios[1].reused
    resumed = whatif(DEPOT, scenarios, engine="cpsat", **options | {"cluster": None, "workers": 1})
    assert resumed.complete and list(costs(resumed).values()) == [70, 140, 1400, 1470]


def test_an_unreachable_cluster_is_bad_input(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no scheduler answers"):
            compare([DEPOT], cluster=address)

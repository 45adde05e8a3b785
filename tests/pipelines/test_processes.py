import operator
import os

import pytest

from pipelines.config.job import Job
from pipelines.execution import processes
from pipelines.execution.executors import Local
from pipelines.run import run


def test_processes_give_the_tables_and_pages_that_threads_give(new_site):
    threads, site = new_site("threads").add(1, 2, 3).run(), new_site("processes").add(1, 2, 3)
    with Local(2, has_processes=True) as executor:
        executor.start_workers()
        run(Job(site.workspace, (str(site.meters),), config_file=site.config), executor)
    assert site.results() == threads.results()
    ours, theirs = (sorted(s.workspace.glob("reports/households/*")) for s in (site, threads))
    assert len(ours) == 3 and [p.read_bytes() for p in ours] == [p.read_bytes() for p in theirs]


def elsewhere(code):
    """Twice, since the two workers take turns and this process is one of them."""
    return [f"import os\nif os.getpid() != {os.getpid()}: {code}"] * 2


def test_an_error_comes_back_and_a_dead_worker_is_named_and_replaced():
    with Local(2, has_processes=True) as executor:
        executor.start_workers()
        with pytest.raises(ValueError, match="invalid literal"):
            list(executor.map("", exec, elsewhere("int('one')")))
        # Windows cannot load a library while requests are awaited on standard input.
        list(executor.map("", exec, elsewhere("assert not os.read(0, 1)")))
        with pytest.raises(ChildProcessError, match="workers = 1"):
            list(executor.map("", exec, elsewhere("os.kill(os.getpid(), 9)")))
        workers = set(executor.map("", operator.call, [os.getpid] * 4))
    assert len(workers) == 2 and os.getpid() in workers


@pytest.mark.parametrize("start", ["import time; time.sleep(60)", "import os; os._exit(1)"])
def test_a_worker_that_does_not_start_is_an_error(start, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(start)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(processes, "START_SECONDS", 0.2)
    with Local(2, has_processes=True) as executor:
        executor.start_workers()
        with pytest.raises(ChildProcessError, match=r"did not start.*workers = 1"):
            list(executor.map("", abs, [1, 2]))

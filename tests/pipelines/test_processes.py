import os

import pytest

from pipelines.config.job import Job
from pipelines.execution.executors import Local
from pipelines.run import run


def test_processes_give_the_tables_and_pages_that_threads_give(new_site):
    threads, site = new_site("threads").add(1, 2, 3).run(), new_site("processes").add(1, 2, 3)
    with Local(2, has_processes=True) as executor:
        executor.start_workers()
        run(Job(site.workspace, (str(site.meters),), config_file=site.config), executor)
    assert site.results() == threads.results()
    ours, theirs = (sorted(s.workspace.glob("reports/households/*")) for s in (site, threads))
    assert len(ours) == 3 and [p.read_text() for p in ours] == [p.read_text() for p in theirs]


def elsewhere(code):
    """Twice, since the two workers take turns and this process is one of them."""
    return [f"import os\nif os.getpid() != {os.getpid()}: {code}"] * 2


def test_an_error_comes_back_and_a_dead_worker_is_named_and_replaced():
    with Local(2, has_processes=True) as executor:
        executor.start_workers()
        with pytest.raises(ValueError, match="invalid literal"):
            list(executor.map("", exec, elsewhere("int('one')")))
        with pytest.raises(ChildProcessError, match="workers = 1"):
            list(executor.map("", exec, elsewhere("os.kill(os.getpid(), 9)")))
        workers = set(executor.map("", os.readlink, ["/proc/self"] * 4))
    assert len(workers) == 2 and str(os.getpid()) in workers

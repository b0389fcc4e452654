"""The memory and the cores that the system allows, on made-up control groups."""

import os
import subprocess
import sys
from contextlib import ExitStack
from unittest import mock

import pytest

import geoquad as gq
from geoquad._base import limits, memory
from geoquad._cli import inputs

MB = 10**6


def lay_out(folder, monkeypatch, membership, mount, files):
    files |= {"cgroup": membership, "mountinfo": f"1 2 0:3 {mount.format(folder / 'groups')}"}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "PROCESS", folder)


def test_version_2_with_the_limit_on_an_outer_group(tmp_path, monkeypatch):
    files = {
        "groups/job/step/memory.max": "max",
        "groups/job/memory.max": 900 * MB,
        "groups/job/memory.current": 800 * MB,
        "groups/job/memory.stat": f"anon 1\ninactive_file {30 * MB}\nactive_file {20 * MB}",
        "groups/job/step/cpu.max": "max 100000",
        "groups/job/cpu.max": "50000 100000",
    }
    lay_out(tmp_path, monkeypatch, "0::/job/step", "/ {} rw shared:4 - cgroup2 cgroup2 rw", files)
    assert (memory.available_memory(), limits.usable_cores()) == (150 * MB, 1)
    with pytest.raises(gq.GeoquadError, match=r"0\.[12] GB are available"):
        gq.Sites.random(5 * MB)


def test_version_1_in_a_container(tmp_path, monkeypatch):
    files = {
        "groups/memory.limit_in_bytes": 900 * MB,
        "groups/inner/memory.limit_in_bytes": 500 * MB,
        "groups/inner/memory.usage_in_bytes": 300 * MB,
    }
    mount = "/box {} rw - cgroup cgroup rw,memory"
    lay_out(tmp_path, monkeypatch, "4:cpu:/other\n5:memory:/box/inner", mount, files)
    assert memory.available_memory() == 200 * MB


@pytest.mark.parametrize(
    ("cores", "threads", "workers", "expected"),
    [(8, None, 2, (2, "4")), (8, 4, 2, (2, "2")), (1, None, 2, (2, "1"))],
)
def test_workers_share_the_threads_that_are_allowed(monkeypatch, cores, threads, workers, expected):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr("geoquad._base.threads._cores_at_first_use", lambda: cores)
    monkeypatch.setattr("geoquad._base.threads.Threads.limit", threads)
    with mock.patch("distributed.LocalCluster") as cluster, mock.patch("distributed.Client"):
        inputs._client(ExitStack(), workers, None)
    settings = cluster.call_args.kwargs
    assert (settings["n_workers"], settings["env"]["NUMBA_NUM_THREADS"]) == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_affinity_and_a_fork_before_first_use():
    program = (
        "import os, sys, geoquad\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "if not os.fork():\n"
        "    from geoquad._base import limits, threads\n"
        "    print(limits.usable_cores(), threads.Threads.forked)\n"
        "    sys.exit()\n"
        "os.wait()"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == [
        "1",
        "True",
    ]

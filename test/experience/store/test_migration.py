"""A store of an earlier format is migrated by its first write, which a kill at any point cannot spoil."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from support import exported

from benchmarks.common import ROOT
from mm_lmpc_ros import learn, read_rollouts

# It kills itself before the given statement of its first transaction. A cache of one page makes SQLite write early.
KILLED = """
import os, signal, sys
from mm_lmpc_ros import learn
from mm_lmpc_ros.experience.store.store import Store
query = Store._query
def killing(store, sql, *values):
    if sql.startswith("BEGIN"):
        query(store, "PRAGMA cache_size = 1")
    if sql.startswith(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return query(store, sql, *values)
Store._query = killing
learn(sys.argv[1] + "/scenario.yaml", sys.argv[1] + "/store", iterations=4)
"""


def format_of(store):
    with closing(sqlite3.connect(store / "store.sqlite3")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("statement", ["ALTER TABLE", "INSERT INTO rollouts", "COMMIT"])
def test_a_migration_that_is_killed_loses_nothing_and_is_done_again(tmp_path, statement):
    shutil.copytree(ROOT / "test/promises/stores/simulated", tmp_path, dirs_exist_ok=True)
    store = tmp_path / "store"
    before = exported(store)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, statement]).returncode == -signal.SIGKILL
    assert (store / "store.sqlite3-journal").exists()
    assert exported(store) == before and format_of(store) == 1
    learn(tmp_path / "scenario.yaml", store, iterations=4)
    assert exported(store)[:-1] == before and format_of(store) == 5
    assert [len(run.limits) for run in read_rollouts(store)[-2:]] == [0, len(read_rollouts(store)[-1].inputs)]

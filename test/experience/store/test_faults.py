"""A store that cannot be used gets one clear error from a real process, and does not change."""

import os
import sqlite3
import subprocess
import zlib
from contextlib import closing

import pytest
from support import CLI, PAPER, cli, exported, story

from mm_lmpc_ros import learn, read_rollouts
from mm_lmpc_ros.experience.store.store import Store

# Without this, root could write whatever the permissions say.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []


@pytest.fixture
def store(tmp_path):
    learn(PAPER, tmp_path / "a störe?", iterations=2)
    return tmp_path / "a störe?"


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def execute(store, sql, *values):
    with closing(sqlite3.connect(store / "store.sqlite3")) as connection, connection:
        connection.execute(sql, values)


def assert_refused(store, message, command="learn", **options):
    before = contents(store)
    error = cli(command, PAPER, "--store", store, expect=2, **options).stderr
    assert message in error and str(store) in error and error.count("\n") == 1
    assert contents(store) == before


@pytest.mark.parametrize("command", ["learn", "sim"])
def test_a_second_writer_is_refused_while_a_reader_is_not(store, command):
    with Store(store, write=True):
        assert_refused(store, "another process is writing", command)
        assert len(exported(store)) == 4


def test_a_store_from_a_newer_version_is_refused(store):
    execute(store, "PRAGMA user_version = 6")
    assert_refused(store, "format 6 by a newer mm_lmpc_ros")
    assert "newer" in cli("export", store, expect=2).stderr


@pytest.mark.parametrize("damage", ["emptied", "header", "cut short", "page", "rollout", "foreign"])
def test_a_damaged_store_is_refused(store, damage):
    file = store / "store.sqlite3"
    data = file.read_bytes()
    if damage == "rollout":
        execute(store, "UPDATE rollouts SET data = ? WHERE id = 3", zlib.compress(b"{}")[:-1] + b"x")
    elif damage == "foreign":
        execute(store, "PRAGMA application_id = 7")
    else:
        file.write_bytes(
            {
                "emptied": b"",
                "header": b"x" * 99 + data[99:],
                "cut short": data[:9000],
                "page": data[:8192] + b"x" * 4096 + data[12288:],
            }[damage]
        )
    assert_refused(store, "not a store of mm_lmpc_ros" if damage == "foreign" else "the store is damaged")


def test_a_read_only_folder_is_refused_for_learning_but_can_be_read(store):
    store.chmod(0o555)
    try:
        assert_refused(store, "read-only", prefix=AS_A_USER)
        assert "2 runs" in cli("status", store, prefix=AS_A_USER).stdout
        assert "Permission denied" in cli("learn", PAPER, "--store", store / "new", expect=2, prefix=AS_A_USER).stderr
    finally:
        store.chmod(0o755)


def test_a_write_that_the_disk_refuses_loses_nothing_and_is_resumed(store, tmp_path):
    limit = ["prlimit", f"--fsize={(store / 'store.sqlite3').stat().st_size + 8192}"]
    assert "is the disk full" in cli("learn", PAPER, "--store", store, expect=2, prefix=limit).stderr.splitlines()[-1]
    assert 4 <= len(read_rollouts(store)) < 22
    assert story(learn(PAPER, store)) == story(learn(PAPER, tmp_path / "unbroken"))


def test_a_store_that_cannot_be_made_whole_is_not_made(tmp_path):
    assert (
        "is the disk full"
        in cli("learn", PAPER, "--store", tmp_path, expect=2, prefix=["prlimit", "--fsize=9000"]).stderr
    )
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("command", ["learn", "sim"])
def test_a_full_disk_is_named_and_changes_nothing(store, tmp_path, command):
    if subprocess.run(["unshare", "-m", "true"], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs the right to make a mount namespace")
    (disk := tmp_path / "disk").mkdir()
    script = """
        disk=$1 store=$2; shift 2
        mount -t tmpfs -o size=256k tmpfs "$disk" && cp -r "$store" "$disk/store"
        cat /dev/zero >"$disk/rest" 2>/dev/null
        "$@"; status=$?
        cmp "$store/store.sqlite3" "$disk/store/store.sqlite3" && exit $status
    """
    prefix = ["unshare", "-m", "sh", "-c", script, "sh", disk, store]
    assert "disk is full" in cli(command, PAPER, "--store", disk / "store", expect=2, prefix=prefix).stderr


def test_exports_made_during_a_run_are_whole(store):
    with subprocess.Popen(
        [*CLI, "learn", PAPER, "--store", store, "--iterations", "5000"], stderr=subprocess.PIPE
    ) as writer:
        try:
            writer.stderr.readline()
            counts = [[rollout["iteration"] for rollout in exported(store)][2:] for _ in range(3)]
            assert writer.poll() is None
        finally:
            writer.kill()
    assert all(seen == list(range(1, len(seen) + 1)) for seen in counts) and len(counts[0]) < len(counts[-1])

"""The SQLite file that holds every rollout."""

import fcntl
import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Any, Self, TypeVar
from uuid import uuid4

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import StoreError
from mm_lmpc_ros.experience.store.codec import DAMAGE, decode, encode
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.task.description import Description

T = TypeVar("T")
FILE_NAME = "store.sqlite3"
FORMAT_VERSION = 5
# The names of facts: the identified model, the obstacle memory, and the delays that another store has passed on.
IDENTIFIED, SEEN, DELAYS = "knowledge", "seen", "delays"
_APPLICATION_ID = 0x4D4D4C50  # "MMLP"
_SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE scenarios (id INTEGER PRIMARY KEY, description TEXT NOT NULL)",
    """CREATE TABLE rollouts (id INTEGER PRIMARY KEY, uid TEXT NOT NULL UNIQUE, iteration INTEGER NOT NULL,
        mode INTEGER, usable INTEGER NOT NULL, scenario INTEGER NOT NULL REFERENCES scenarios, data BLOB NOT NULL)""",
    "CREATE UNIQUE INDEX one_run_an_iteration ON rollouts (iteration) WHERE iteration > 0",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    "PRAGMA user_version = 1",
)
_TO_FORMAT_5 = (  # formats 2 to 4 have the tables of format 1
    """CREATE TABLE trips (id INTEGER PRIMARY KEY, x REAL NOT NULL, y REAL NOT NULL, yaw REAL NOT NULL,
        goal_x REAL NOT NULL, goal_y REAL NOT NULL, goal_yaw REAL, modes TEXT NOT NULL)""",
    "CREATE INDEX trips_by_goal ON trips (goal_x, goal_y)",
    "ALTER TABLE rollouts ADD COLUMN trip INTEGER REFERENCES trips",
    "CREATE INDEX rollouts_by_trip ON rollouts (trip, mode) WHERE trip IS NOT NULL",
    "PRAGMA user_version = 5",
)


@dataclass
class Changes:
    """All that one transaction writes."""

    added: Sequence[Rollout] = ()
    modes: Mapping[str, int] = field(default_factory=dict)  # of stored rollouts, by uid
    usable: Mapping[str, bool] = field(default_factory=dict)  # likewise
    facts: dict[str, str | None] = field(default_factory=dict)  # as JSON; None removes one
    description: Description | None = None  # of a new or changed scenario
    under_the_old_one: Sequence[Rollout] = ()  # runs that were driven before that change
    trip: Trip | None = None  # that the added rollouts are of


class Store:
    """A store, for many readers and one writer. Every method raises StoreError; a failed write changes nothing.

    The rollback journal is used and not WAL: the store stays one file, which can be read in a read-only folder.
    """

    def __init__(self, folder: Path, write: bool = False) -> None:
        self.folder, self._path = folder, folder / FILE_NAME
        self._lock: int | None = None
        self._connection: sqlite3.Connection | None = None
        self._descriptions: dict[int, Description] = {}  # by row; a row never changes
        try:
            with self._explained():
                if write and folder.exists():
                    self._claim()
                if self._path.exists():
                    self._check()
                if not write and folder.is_file():
                    raise StoreError(f"{folder}: this is a file; a store is the folder that holds {FILE_NAME}")
                if not write and self.is_empty:
                    raise StoreError(f"{folder}: no store here; `mm-lmpc learn` and `mm-lmpc sim` make one")
        except StoreError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._disconnect()
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _claim(self) -> int:
        """Take the write lock. The kernel frees it when its process dies, however it dies."""
        self._lock = os.open(self.folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError(f"{self.folder}: another process is writing to this store") from None
        if not all(os.access(path, os.W_OK) for path in (self.folder, self._path) if path.exists()):
            raise StoreError(f"{self.folder}: the store is read-only")
        return self._lock

    def _query(self, sql: str, *values: Any) -> list[Any]:
        with self._explained():
            if self._connection is None:
                # Readers open for writing too where they may, so that they can roll back what a killed writer left.
                uri = f"{self._path.absolute().as_uri()}?mode={'rw' if self._lock is None else 'rwc'}"
                self._connection = sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)
                self._connection.execute("PRAGMA synchronous = EXTRA")
            return self._connection.execute(sql, values).fetchall()

    def _check(self) -> None:
        if not self._query("SELECT 1 FROM sqlite_master LIMIT 1"):
            raise self._damaged("it is empty")
        if self._query("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise StoreError(f"{self._path}: not a store of mm_lmpc_ros")
        if (version := self._format) > FORMAT_VERSION:
            cause = f"written in format {version} by a newer mm_lmpc_ros; this one reads up to {FORMAT_VERSION}"
            raise StoreError(f"{self._path}: {cause}")
        if self._lock is not None and (verdict := self._query("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise self._damaged(" ".join(verdict.split()))

    @property
    def _format(self) -> int:
        return int(self._query("PRAGMA user_version")[0][0])

    def _damaged(self, cause: object) -> StoreError:
        return StoreError(f"{self._path}: the store is damaged ({cause}); restore a copy, or start a new one")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"{self.folder}: cannot be used as a store: {error.strerror}") from None
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")) or not name:
                raise self._damaged(error) from None
            hint = "; is the disk full or failing?" if name.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN")) else ""
            raise StoreError(f"{self._path}: {error}{hint}") from None

    @property
    def is_empty(self) -> bool:
        return not self._path.exists()

    def _parsed(self, parse: Any, rows: list[Any]) -> Any:
        try:
            return parse(rows[0][0])
        except (*DAMAGE, IndexError) as error:
            raise self._damaged(error) from None

    def fact(self, name: str) -> Any:
        """`store_id`, or `modes`: the statistics of the modes after the latest rollout."""
        return self._parsed(json.loads, self._query("SELECT value FROM facts WHERE name = ?", name))

    def parsed_fact(self, name: str, parse: Callable[[str], T]) -> T | None:
        """A fact that a store may lack: IDENTIFIED, SEEN or DELAYS."""
        rows = self._query("SELECT value FROM facts WHERE name = ?", name)
        found: T | None = self._parsed(parse, rows) if rows else None
        return found

    def description(self) -> Description:
        """The scenario as it was last used. Earlier ones are kept too."""
        return self._description(self._query("SELECT max(id) FROM scenarios")[0][0])

    def _description(self, row: int) -> Description:
        if row not in self._descriptions:
            rows = self._query("SELECT description FROM scenarios WHERE id = ?", row)
            self._descriptions[row] = self._parsed(Description.from_json, rows)
        return self._descriptions[row]

    def completed(self) -> int:
        return int(self._query("SELECT coalesce(max(iteration), 0) FROM rollouts WHERE iteration > 0")[0][0])

    def count(self) -> int:
        """The number of rollouts, seeds included."""
        return int(self._query("SELECT count(*) FROM rollouts")[0][0])

    def _rollout(self, row: Any) -> Rollout:
        return replace(self._parsed(decode, [row]), mode=row[1], usable=bool(row[2]))

    def rollout(self, uid: str) -> Rollout | None:
        rows = self._query("SELECT data, mode, usable FROM rollouts WHERE uid = ?", uid)
        return self._rollout(rows[0]) if rows else None

    def seeds(self) -> list[Rollout]:
        rows = self._query("SELECT data, mode, usable FROM rollouts WHERE iteration = 0 ORDER BY id")
        return list(map(self._rollout, rows))

    def rollouts(self, skip: int = 0) -> Iterator[Rollout]:
        """The rollouts, oldest first, without the first `skip`."""
        return (rollout for rollout, _ in self.with_scenarios(skip))

    def with_scenarios(self, skip: int = 0) -> Iterator[tuple[Rollout, Description]]:
        """Each rollout, oldest first, with the scenario that it was made in.

        They are fetched a few at a time, so that a slow reader never holds up the writer.
        """
        while rows := self._query(
            "SELECT data, mode, usable, scenario, id FROM rollouts WHERE id > ? ORDER BY id LIMIT 50", skip
        ):
            yield from ((self._rollout(row), self._description(row[3])) for row in rows)
            skip = rows[-1][4]

    def latest_runs(self, count: int) -> list[tuple[Rollout, Description]]:
        """The latest runs, oldest first, each with the scenario that it was made in."""
        rows = self._query(
            "SELECT data, mode, usable, scenario FROM rollouts WHERE iteration > 0 ORDER BY iteration DESC LIMIT ?",
            count,
        )
        return [(self._rollout(row), self._description(row[3])) for row in reversed(rows)]

    def unused_numbers(self) -> tuple[int, int]:
        """The first number above those of all modes, and likewise of all trips."""
        mode = self._query("SELECT coalesce(max(mode) + 1, 0) FROM rollouts")[0][0]
        return mode, self._query("SELECT coalesce(max(id) + 1, 1) FROM trips")[0][0]

    def trips(self, near: tuple[float, float] = (0.0, 0.0), reach: float = inf) -> list[Trip]:
        """The trips whose goal is within `reach` m of a place, along each axis. Formats before 5 have none."""
        if self._format < FORMAT_VERSION:
            return []
        box = [middle + sign * reach for middle in near for sign in (-1, 1)]
        rows = self._query("SELECT * FROM trips WHERE goal_x BETWEEN ? AND ? AND goal_y BETWEEN ? AND ?", *box)
        return [self._parsed(Trip.from_row, [[row]]) for row in sorted(rows)]

    def latest_scenarios_of_trips(self) -> dict[int, Description]:
        """For each trip by its number, the scenario in which it was last driven."""
        rows = self._query("SELECT trip, max(scenario) FROM rollouts WHERE trip IS NOT NULL GROUP BY trip")
        return {trip: self._description(row) for trip, row in rows}

    def of_trip(self, number: int, latest: int) -> list[Rollout]:
        """A trip's seeds, and of each of its modes the first and the `latest` rollouts. Oldest first."""
        rows = self._query(
            """SELECT data, mode, usable FROM rollouts WHERE id IN (
                SELECT id FROM (
                    SELECT id, iteration, row_number() OVER (PARTITION BY mode ORDER BY id) AS from_first,
                        row_number() OVER (PARTITION BY mode ORDER BY id DESC) AS from_last
                    FROM rollouts WHERE trip = ?
                ) WHERE iteration = 0 OR from_first = 1 OR from_last <= ?
            ) ORDER BY id""",
            number,
            latest,
        )
        return list(map(self._rollout, rows))

    def write(self, changes: Changes) -> None:
        """Write one transaction. In a store of an earlier format it also migrates, so a kill leaves that whole."""
        with self._creation() if self.is_empty else self._transaction():
            for statement in _TO_FORMAT_5 if self._format < FORMAT_VERSION else ():
                self._query(statement)
            self._insert(changes.under_the_old_one)
            if changes.description:
                self._query("INSERT INTO scenarios (description) VALUES (?)", changes.description.to_json())
            if changes.trip:
                self._query("INSERT OR REPLACE INTO trips VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *changes.trip.as_row())
            self._insert(changes.added, changes.trip.number if changes.trip else None)
            for uid, mode in changes.modes.items():
                self._query("UPDATE rollouts SET mode = ? WHERE uid = ?", mode, uid)
            for uid, flag in changes.usable.items():
                self._query("UPDATE rollouts SET usable = ? WHERE uid = ?", flag, uid)
            for name, text in changes.facts.items():
                self._query("DELETE FROM facts WHERE name = ?", name)
                if text is not None:
                    self._query("INSERT INTO facts VALUES (?, ?)", name, text)

    def _insert(self, rollouts: Sequence[Rollout], trip: int | None = None) -> None:
        for rollout in rollouts:
            values = rollout.uid, rollout.iteration, rollout.mode, rollout.usable, encode(rollout), trip
            self._query(
                "INSERT INTO rollouts VALUES (NULL, ?, ?, ?, ?, (SELECT max(id) FROM scenarios), ?, ?)", *values
            )

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._query("BEGIN IMMEDIATE")
        try:
            yield
            self._query("COMMIT")
        finally:
            if self._connection and self._connection.in_transaction:
                self._query("ROLLBACK")

    @contextmanager
    def _creation(self) -> Iterator[None]:
        """Create the file. It gets its name only when it is whole, so an empty file of that name is always damage."""
        path, draft = self._path, self._path.with_suffix(".draft")
        with self._explained():
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = self._claim() if self._lock is None else self._lock
            if path.exists():
                raise StoreError(f"{self.folder}: another process has just made a store here")
            draft.unlink(missing_ok=True)
            self._path = draft
            try:
                with self._transaction():
                    for statement in _SCHEMA:
                        self._query(statement)
                    self._query("INSERT INTO facts VALUES ('store_id', ?)", json.dumps(uuid4().hex))
                    yield
                draft.replace(path)
                os.fsync(lock)
            finally:
                self._disconnect()
                self._path = path
                draft.unlink(missing_ok=True)

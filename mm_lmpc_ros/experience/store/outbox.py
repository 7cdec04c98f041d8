"""Finished rollouts that the store has not confirmed yet, kept on the vehicle's own disk."""

import logging
import os
from pathlib import Path

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import StoreError
from mm_lmpc_ros.experience.store.codec import DAMAGE, decode, encode

log = logging.getLogger(__name__)


class Outbox:
    """A folder of rollouts. Each file is named after its store, and appears whole or not at all. Raises StoreError."""

    def __init__(self, store: Path) -> None:
        self._folder = store / "outbox"

    def _path(self, store_id: str, rollout: Rollout) -> Path:
        return self._folder / f"{store_id}-{rollout.iteration:07d}-{rollout.uid}.rollout"

    def put(self, store_id: str, rollout: Rollout) -> None:
        path = self._path(store_id, rollout)
        draft = path.with_suffix(".draft")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(encode(rollout))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            if draft.exists():
                draft.unlink()
            raise StoreError(f"{self._folder}: cannot keep the finished run: {error.strerror}") from None

    def waiting(self, store_id: str) -> list[Rollout]:
        """The waiting rollouts, oldest first."""
        rollouts = []
        for path in sorted(self._folder.glob(f"{store_id}-*.rollout")):
            try:
                rollouts.append(decode(path.read_bytes()))
            except (*DAMAGE, OSError) as error:
                raise StoreError(f"{path}: this unsent run is damaged ({error}); move it away to go on") from None
        return rollouts

    def set_aside(self, store_id: str, rollout: Rollout, cause: str) -> None:
        """Keep a run that the store refuses, where it holds nothing up."""
        path = self._path(store_id, rollout)
        kept = path.replace(path.with_suffix(".refused")) if path.exists() else "nowhere"
        log.error("the store refused a run, since %s; it is kept in %s", cause, kept)

    def remove(self, store_id: str, rollout: Rollout) -> None:
        self._path(store_id, rollout).unlink(missing_ok=True)

"""Instances and the user's code, packed so that a worker needs none of the user's files."""

import pickle
import warnings
from collections.abc import Sequence
from functools import lru_cache

from qcigv_lib.experiments.snapshot.stand_ins import StandIns
from qcigv_lib.experiments.snapshot.users_code import Snapshot, snapshot
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.support.errors import InputWarning

unpickled = lru_cache(maxsize=16)(pickle.loads)


class Parcels:
    """Packs each thing once, for the runs of one call."""

    def __init__(self) -> None:
        self.stand_ins = StandIns()
        self._pickled: dict[int, bytes] = {}
        self._copies: dict[tuple[int, ...], tuple[Snapshot, Sequence[object]]] = {}
        self._warned_of: set[str] = set()

    def stand_in(self, instance: Instance) -> bytes:
        """All that a built-in solver needs of the instance."""
        if id(instance) not in self._pickled:
            self._pickled[id(instance)] = pickle.dumps(self.stand_ins.of(instance))
        return self._pickled[id(instance)]

    def copy(self, value: object, parts: Sequence[object], name: str) -> Snapshot:
        """A copy of `value`, which is made of the objects `parts`. A warning calls it `name`."""
        identity = tuple(map(id, parts))
        if identity not in self._copies:
            # The parts are kept, so that no others take their ids.
            self._copies[identity] = (snapshot(value), parts)
        copy, _ = self._copies[identity]
        if copy.obstacle and name not in self._warned_of:
            self._warned_of.add(name)
            message = f"{name} cannot be copied whole ({copy.obstacle}), so it runs in this process and is not cached"
            warnings.warn(message, InputWarning, stacklevel=6)
        return copy

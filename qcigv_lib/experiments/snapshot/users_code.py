"""A copy of a user's algorithm as it stands in this process, with a digest of exactly that copy.

The user's own code is copied from memory, as far as the algorithm reaches, and no worker reads it from disk.
Installed packages are only named, with a stamp that the worker's must match.
"""

import builtins
import dis
import hashlib
import importlib.util
import io
import marshal
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cached_property, lru_cache
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numba
from numba.core.serialize import ReduceMixin
from numba.core.typing.templates import builtin_registry

from qcigv_lib.experiments.snapshot.packages import is_installed, stamp
from qcigv_lib.experiments.snapshot.stand_ins import DIGEST
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.support.errors import InputError

# With these, code can reach any attribute of a module; and with those, any code at all.
_REFLECTION = {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller", "inspect"}
_UNTRACEABLE = {"eval", "exec", "globals", "__import__", "importlib", "runpy", "pkgutil", "sys.modules"}
_CODE_PARTS = "code consts names varnames freevars cellvars exceptiontable flags"
_CODE_PARTS += " argcount posonlyargcount kwonlyargcount"
# Python writes these into a class, with addresses and line numbers, or when it first pickles an instance.
_CLASS_NOTES = {"__doc__", "__firstlineno__", "__static_attributes__", "__slotnames__"}
# Each member of a set is walked on its own, which in a graph of sets would take for ever.
_MAX_NESTED_SETS = 5
_CACHED = type(lru_cache(len))


class Snapshot(NamedTuple):
    """If no copy could be made, `obstacle` says why, and the digest matches no other."""

    digest: str
    pickled: bytes
    packages: dict[str, str]
    obstacle: str = ""

    def restore(self) -> Any:
        """A fresh copy, so that no run sees what another has changed."""
        for name, wanted in self.packages.items():
            # A worker's own qcigv is checked before any run.
            if name != "qcigv_lib" and (found := stamp(name)) != wanted:
                raise InputError(f"{name} is {wanted} here, but {found} on a worker; make them match, and restart")
        return pickle.loads(self.pickled)


def snapshot(value: object) -> Snapshot:
    importlib.invalidate_caches()
    try:
        with ExitStack() as cleanup:
            copier = Copier(cleanup)
            digest = copier.settled_digest(value)
            if hidden := (copier.used | copier.packages) & _UNTRACEABLE:
                raise pickle.PicklingError(f"it uses {min(hidden)}")
            packages = {name: stamp(name) for name in sorted(copier.packages - sys.stdlib_module_names)}
            copier.label = hashlib.sha256(f"{digest} {packages}".encode()).hexdigest()
            copier.dump(value)
        taken = Snapshot(copier.label, copier.file.getvalue(), packages)
        taken.restore()
    except Exception as error:  # Pickling and importing raise whatever the user's code raises.
        return Snapshot(uuid.uuid4().hex, b"", {}, str(error) or repr(error))
    return taken


def fingerprint(value: object) -> str:
    """A digest of all the code and data that `value` reaches, which is the same in every process."""
    return snapshot(value).digest


class _Unwatched(tuple[Any, ...]):
    """A value that is copied, but left out of the hash."""


class _Home(NamedTuple):
    """Stands for a namespace of the user's. In the copy it is a module, which its functions share."""

    name: str
    package: str | None

    def __reduce__(self) -> Any:
        return _new_module, tuple(self)


class Copier(cloudpickle.Pickler):
    def __init__(self, cleanup: ExitStack) -> None:
        self.file = io.BytesIO()
        self.cleanup = cleanup
        self.label = ""
        super().__init__(self.file)
        self.names: set[str] = set()
        self.used: set[str] = set()
        self.packages = {"python"}
        self.homes: dict[int, _Home] = {}
        self.members: dict[ModuleType, dict[int, str]] = {}

    def settled_digest(self, root: object) -> str:
        """A module's attribute is copied once some code names it, and may bring more code with it."""
        named = None
        while named != self.names:
            named = set(self.names)
            digest = self.digest(root, {})
        return digest

    def digest(self, root: object, seen: dict[int, tuple[int, object]], depth: int = 0) -> str:
        """Walks what `dump` writes. Its bytes would not do: they vary with sets' order and strings' identity."""
        digest = hashlib.sha256()
        stack = [root]
        while stack:
            value: Any = stack.pop()
            kind = type(value)
            parts = []
            if value is None or kind in (bool, int, float, complex, str):
                text = ascii(value)
            elif kind in (bytes, bytearray):
                text = hashlib.sha256(value).hexdigest()
            elif kind is _Unwatched:
                text = ""
            elif kind in (set, frozenset):
                if depth == _MAX_NESTED_SETS:
                    raise pickle.PicklingError("its sets are nested too deeply")
                text = str(sorted(self.digest(each, dict(seen), depth + 1) for each in value))
            elif kind is CodeType:
                text = ""
                parts = [getattr(value, f"co_{part}") for part in _CODE_PARTS.split()]
            elif kind is tuple:
                text = ""
                parts = list(value)
            elif isinstance(value, numba.types.Type | TypeVar):
                text = str(value)
            elif id(value) in seen:
                text = f"as {seen[id(value)][0]}"
            else:
                seen[id(value)] = len(seen), value
                text = ""
                parts = self._parts(value)
            digest.update(f"{kind.__name__} {len(parts)} {text}\n".encode())
            stack += reversed(parts)
        return digest.hexdigest()

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, dict):
            return list(value.items() if type(value) is dict else value)
        reduced = self.reducer_override(value)
        if reduced is NotImplemented:
            if isinstance(value, type | FunctionType):
                reduced = value.__qualname__
            elif type(value) in self.dispatch_table:
                reduced = self.dispatch_table[type(value)](value)
            elif isinstance(value, set | frozenset):
                reduced = type(value), frozenset(value), value.__getstate__()
            else:
                reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            module = pickle.whichmodule(value, reduced)  # type: ignore[attr-defined]
            if not self._installed(sys.modules.get(module)):
                raise pickle.PicklingError(f"{module}.{reduced} cannot be copied")
            return [module.partition(".")[0], reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # With its file and lines, for tracebacks.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, CellType):
            with suppress(ValueError):
                return _new_cell, (), {"cell_contents": value.cell_contents}, None, None, _set_attributes
            return _new_cell, ()
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, Instance):
            return _without_what_it_remembers(value)
        decorated = isinstance(value, _CACHED | ReduceMixin)
        # An installed module's own object, such as dataclasses.MISSING, must stay the one that it is.
        module = sys.modules.get(getattr(value if decorated else type(value), "__module__", ""))
        if module and module is not builtins and (name := self._names_in(module).get(id(value))):
            return getattr, (module, name)
        if decorated:
            return self._decorated(value)
        return NotImplemented

    def _installed(self, module: ModuleType | None) -> bool:
        if module is None or not is_installed(module):
            return False
        if not module.__name__.startswith((__name__, "cloudpickle")):  # These only rebuild the copy.
            self.packages.add(module.__name__.partition(".")[0])
        return True

    def _names_in(self, module: ModuleType) -> dict[int, str]:
        if module not in self.members:
            members = list(vars(module).items()) if is_installed(module) else []
            self.members[module] = {id(member): name for name, member in members}
        return self.members[module]

    def _home(self, namespace: dict[str, Any]) -> _Home:
        home = _Home(namespace.get("__name__", "__main__"), namespace.get("__package__") or None)
        return self.homes.setdefault(id(namespace), home)

    def _module(self, module: ModuleType) -> Any:
        if self._installed(module):
            prefix = f"{module.__name__}."
            below = (name for name in list(sys.modules) if name.startswith(prefix))
            used = _Unwatched(name for name in below if self.names >= set(name.removeprefix(prefix).split(".")))
            return _import_installed, (module.__name__, used)
        whole = self.names & _REFLECTION
        attributes = {
            name: value
            for name, value in sorted(vars(module).items())
            if name in self.names or name == "__getattr__" or (whole and not name.startswith("__"))
        }
        return _same, (self._home(vars(module)),), attributes

    def _function(self, function: FunctionType) -> Any:
        namespace = function.__globals__
        home: Any = sys.modules.get(namespace.get("__name__", ""))
        used: dict[str, Any] = {}
        imports: dict[str, ModuleType | None] = {}
        if getattr(home, "__dict__", None) is namespace and self._installed(home):
            named = self._installed(sys.modules.get(function.__module__))
            if named and super().reducer_override(function) is NotImplemented:
                return NotImplemented
        elif any(function is known for known, _ in builtin_registry.globals):
            raise pickle.PicklingError(f"{function.__name__} is registered with numba")
        else:
            home = self._home(namespace)
            self._read(function.__code__, namespace, used, imports)
        kept = ("__name__", "__qualname__", "__defaults__", "__kwdefaults__")
        attributes = {name: getattr(function, name) for name in kept} | vars(function)
        arguments = function.__code__, home, function.__closure__
        return _new_function, arguments, (attributes, used, imports), None, None, _fill_function

    def _read(self, code: CodeType, namespace: dict[str, Any], used: dict[str, Any], imports: dict[str, Any]) -> None:
        """Gather the globals that the code uses, and make the imports that it would make."""
        self.names.update(part for name in code.co_names for part in name.split("."))
        if {"sys", "modules"} <= set(code.co_names):
            self.used.add("sys.modules")
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if "GLOBAL" in step.opname or step.opname == "LOAD_NAME":
                if step.argval in namespace:
                    used[step.argval] = namespace[step.argval]
                else:
                    self.used.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                level = steps[place - 2].argval
                wanted = steps[place - 1].argval
                name = _absolute(step.argval, namespace, level)
                try:
                    __import__(name, fromlist=wanted)
                    imports |= {each: sys.modules[each] for each in (name.partition(".")[0], name)}
                except ImportError:
                    imports[name] = None
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self._read(inner, namespace, used, imports)

    def _class(self, cls: type) -> Any:
        if hasattr(cls, "class_type") and type(cls).__module__.startswith("numba."):
            raise pickle.PicklingError(f"{cls.__name__} is a jitclass")
        module = sys.modules.get(cls.__module__)
        if module and not self._installed(module) and cls.__module__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        reduced = super().reducer_override(cls)
        if reduced is NotImplemented or len(reduced) == 2:
            return reduced
        if issubclass(cls, Enum) and any(not name.startswith("_") for member in cls for name in vars(member)):
            raise pickle.PicklingError(f"the members of {cls.__name__} have attributes")
        make, (*arguments, _tracking_id, extra), (attributes, slots), *rest = reduced
        # With its random id, cloudpickle would write the copy's methods into the original class.
        attributes = {name: value for name, value in attributes.items() if name not in _CLASS_NOTES}
        return make, (*arguments, None, extra), (attributes, slots), *rest

    def _decorated(self, value: Any) -> Any:
        """A function under `lru_cache` or numba, without what it has remembered or compiled so far."""
        if isinstance(value, _CACHED):
            return _new_cached, (value.__wrapped__, value.cache_parameters())
        states = value._reduce_states()
        # numba compiles once for each id, and freezes the globals of that moment.
        identity = _Unwatched([self.label + str(states.pop("uuid"))] if "uuid" in states else [])
        return _new_compiled, (value._reduce_class(), states, identity)


def _without_what_it_remembers(instance: Instance) -> Any:
    """What the library keeps on an instance depends on how it has been used, and must not change a digest."""
    remembered = {DIGEST, *(name for name, member in vars(Instance).items() if isinstance(member, cached_property))}

    def filtered(state: Any) -> Any:
        if type(state) is not dict:
            return state
        return {name: value for name, value in state.items() if name not in remembered}

    return tuple(map(filtered, instance.__reduce_ex__(4)))


def _absolute(name: str, namespace: dict[str, Any], level: int) -> str:
    return importlib.util.resolve_name("." * level + name, namespace.get("__package__"))


def _import_copy(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
    """The `import` statement of copied code, which gives what it gave in the user's process."""
    imports = (globals or {}).get("__imports__", {})
    full = _absolute(name, globals or {}, level)
    if full not in imports:
        return __import__(name, globals, locals, fromlist, level)
    if imports[full] is None:
        raise ModuleNotFoundError(f"{full!r} could not be imported where compare was called", name=full)
    if sys.modules.get(full) is imports[full]:
        return __import__(full, fromlist=fromlist)
    return imports[full if fromlist else full.partition(".")[0]]


def _import_installed(name: str, submodules: tuple[str, ...]) -> ModuleType:
    for each in submodules:
        with suppress(ImportError):
            import_module(each)
    return import_module(name)


def _new_module(name: str, package: str | None) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(__package__=package, __imports__={}, __builtins__=vars(builtins) | {"__import__": _import_copy})
    return module


def _same(value: object) -> object:
    return value


def _new_cell() -> CellType:
    return CellType()


def _new_function(code: CodeType, home: ModuleType, closure: tuple[CellType, ...] | None) -> FunctionType:
    function = FunctionType(code, vars(home), closure=closure)
    function.__module__ = "__main__"  # numba imports this module, and a worker may lack the user's.
    return function


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], ...]) -> None:
    attributes, used, imports = state
    _set_attributes(function, attributes)
    function.__globals__.update(used)
    function.__globals__.get("__imports__", {}).update(imports)


def _set_attributes(target: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def _new_cached(function: FunctionType, parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def _new_compiled(kind: Any, states: dict[str, Any], identity: tuple[str, ...]) -> object:
    return kind._rebuild(**states, **({"uuid": identity[0]} if identity else {}))

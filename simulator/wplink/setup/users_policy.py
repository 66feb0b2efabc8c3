"""Users' own policies: finding one by name, and making a fresh one for each job."""

from __future__ import annotations

import functools
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from wplink import policies
from wplink.errors import InputError, warn
from wplink.policies.catalogue import BY_STORED_NAME, stored_name
from wplink.policies.interface.state import Wrapping
from wplink.scenario.keys import spelt, unknown_key
from wplink.scenario.policy_table import Policy, UsersPolicy

_ours: dict[str, object] = {}  # the modules that were imported for a scenario, with where from and when saved


def name_of(policy: Any) -> str:
    """How a scenario would name a class, an instance or a function. A wrapper goes by the policy that it holds."""
    if not callable(policy):
        raise InputError(f"policy must be a class or a function that turns a Knowledge into a Schedule, not {policy!r}")
    if isinstance(policy, functools.partial):
        return name_of(policy.func)
    if isinstance(policy, Wrapping):
        return name_of(policy.policy)
    named = policy if hasattr(policy, "__qualname__") else type(policy)
    return stored_name(f"{named.__module__}:{named.__qualname__}")


def find(settings: UsersPolicy) -> Any:
    """The object that `module:name` names. Importing the module runs its code."""
    module_name, _, attribute = settings.name.partition(":")
    if settings.name in BY_STORED_NAME:
        return getattr(policies, attribute)
    try:
        found: Any = _import(module_name, settings.module_dir)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"policy.name = {settings.name!r}: {type(error).__name__}: {cause}") from error
    name_of(found)
    return found


def _import(name: str, folder: str | None) -> ModuleType:
    top = name.partition(".")[0]
    source = Path(folder or "", f"{top}.py")
    origin = folder, source.stat().st_mtime_ns if source.is_file() else None
    if top in _ours and _ours[top] != origin:  # it was edited, or is another scenario's module of the same name
        for loaded in [loaded for loaded in sys.modules if loaded.partition(".")[0] == top]:
            del sys.modules[loaded]
    if top not in sys.modules:
        _ours[top] = origin
    path = list(sys.path)
    sys.path[:0] = [folder] if folder else []
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        sys.path[:] = path


def _parameters(found: Any) -> tuple[dict[str, inspect.Parameter], bool]:
    """The parameters of a class or a function by their keys, and whether it takes any other keyword too."""
    try:
        parameters = list(inspect.signature(found).parameters.values())[0 if inspect.isclass(found) else 1 :]
    except ValueError:
        parameters = []
    named = {spelt(p.name): p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    return named, any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def takes(found: Any, key: str) -> bool:
    """Whether a user's class or function takes that key of the table `policy`."""
    named, takes_any = _parameters(found)
    return takes_any or key in named


def make(found: Any, settings: UsersPolicy, taken: Collection[str] = ()) -> Any:
    """A class is constructed, and a function bound, with the keys that it names, except those `taken` by wplink."""
    is_class = inspect.isclass(found)
    named, takes_any = _parameters(found)
    arguments = {}
    for key, value in settings.model_dump(exclude={"name", "module_dir", *taken}).items():
        given = key in settings.model_fields_set
        if key in named and (given or named[key].default is inspect.Parameter.empty):
            arguments[named[key].name] = value
        elif given and takes_any:
            arguments[key] = value
        elif key in (settings.model_extra or ()) and key not in Policy.model_fields:
            raise unknown_key(f"policy.{key}", [f"policy.{name}" for name in named])
        elif given:
            warn(f"policy.{key} has no effect, as {settings.name} does not take it")
    try:
        policy = found(**arguments) if is_class else functools.partial(found, **arguments) if arguments else found
        inspect.signature(policy).bind(None)
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(f"policy {settings.name} cannot be set up: {type(error).__name__}: {cause}") from error
    return policy


def packed(policy: Any, settings: UsersPolicy) -> bytes:
    """The policy for a worker, with the code of its module and of the scenario's helpers unless installed."""
    installed = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    names = {settings.name.partition(":")[0].partition(".")[0]}
    if settings.module_dir:
        names |= {path.stem for path in Path(settings.module_dir).glob("*.py")}
    modules = [
        module
        for name in names - {"__main__", "wplink"} - cloudpickle.list_registry_pickle_by_value()
        if (module := sys.modules.get(name))
        and not any(Path(getattr(module, "__file__", None) or ".").is_relative_to(place) for place in installed)
        and (hasattr(module, "__file__") or hasattr(module, "__path__"))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(policy))
    except Exception as error:
        raise InputError(f"policy {settings.name} cannot be copied for each point of a sweep: {error}") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)

"""Registration. A module of operators/ or panels/ may have `CLASSES`, `register()` and `unregister()`."""

import pkgutil
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from types import ModuleType

import bpy

_registered: ExitStack | None = None


def _modules() -> Iterator[ModuleType]:
    for layer in (".operators", ".panels"):
        package = import_module(layer, __package__)
        for found in pkgutil.iter_modules(package.__path__):
            yield import_module(f".{found.name}", package.__name__)


def register() -> None:
    """Register everything or, if a part fails, nothing."""
    global _registered
    if _registered is not None:
        return
    with ExitStack() as undo:
        for module in _modules():
            for cls in getattr(module, "CLASSES", ()):
                bpy.utils.register_class(cls)
                undo.callback(bpy.utils.unregister_class, cls)
            if hasattr(module, "register"):
                module.register()
            if hasattr(module, "unregister"):
                undo.callback(module.unregister)
        _registered = undo.pop_all()


def unregister() -> None:
    global _registered
    if _registered is not None:
        registered, _registered = _registered, None
        registered.close()

"""Finding the modules of a package, so that adding a feature means adding a file."""

import importlib
import pkgutil
from types import ModuleType


def module_names(package: str) -> list[str]:
    """Names of the package's direct children, sorted, without importing them. `_name` is a helper."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in found if not module.name.startswith("_"))


def import_modules(package: str) -> list[ModuleType]:
    return [importlib.import_module(f"{package}.{name}") for name in module_names(package)]

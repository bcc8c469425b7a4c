"""Further work on each answer, which a key asks for. Each module has an `EXTRA`, and is named after its key."""

from importlib import import_module
from pkgutil import iter_modules

from fuzzyinv.extras.extra import Extra

EXTRAS: dict[str, Extra] = {
    module.name: import_module(f"{__name__}.{module.name}").EXTRA
    for module in iter_modules(__path__)
    if module.name != "extra"
}
"""By key, which is the module's name."""

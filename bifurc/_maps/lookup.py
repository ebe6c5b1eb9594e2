"""From what a user names (a catalogue entry, a formula, file.py:name) to a Map."""

import importlib
import re
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bifurc._errors import BifurcError, shorten, unknown
from bifurc._maps.catalogue import CATALOGUE
from bifurc._maps.map import Map
from bifurc._maps.model import Model

MapLike = Map | str | Callable[..., Any]


def maps() -> dict[str, Map]:
    """Every map of the catalogue, by name."""
    return {name: build() for name, build in CATALOGUE.items()}


def get_map(map: MapLike) -> Map:
    """The Map for a catalogue name, a formula, `file.py:name`, a derivation or a function.

    Naming a file runs it, as importing it would.
    """
    if isinstance(map, Map):
        return map
    if not isinstance(map, str):
        return Map(map)
    text = map.strip()
    family, *ingredients = (part.strip() for part in text.split(":"))
    if family in ("sites", "units", "resource-units"):
        return _derived(family, ingredients)
    if located := re.fullmatch(r"(.+\.py)(?::(.*))?", text):
        return _from_file(Path(located[1]), located[2] or "")
    key = re.sub(r"[\s_–]", "-", text.lower()).replace("é", "e")
    key = "neves-maia" if key == "lifetimes" else key
    if key in CATALOGUE:
        return CATALOGUE[key]()
    words = key.split("-")
    if re.fullmatch(r"[a-z][a-z0-9-]*", key) and "x" not in words and "n" not in words:
        raise unknown("map", text, CATALOGUE, "'bifurc maps' lists the catalogue.")
    return Map(text)


def model_of(map: MapLike | Model) -> Model:
    return map if isinstance(map, Model) else get_map(map)._model


def _derived(family: str, ingredients: list[str]) -> Map:
    from bifurc._maps.derived.sites import site_map  # SciPy is slow to import
    from bifurc._maps.derived.units import resource_map

    if len(ingredients) > (2 if family == "sites" else 3):
        raise BifurcError(
            "Write sites:DISTRIBUTION:INTERACTION or units:RESOURCE:THRESHOLD:FECUNDITY."
        )
    return site_map(*ingredients) if family == "sites" else resource_map(*ingredients)


def _from_file(path: Path, name: str) -> Map:
    try:
        code = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BifurcError(f"Cannot read {shorten(path, 200)}: {reason}.") from None
    # The module is not left registered, so its functions travel to a cluster by value.
    module = types.ModuleType(f"_bifurc_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    importlib.invalidate_caches()
    try:
        exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
    except BifurcError:
        raise
    except (Exception, SystemExit) as error:
        raise BifurcError(f"Running {path} failed: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.modules.pop(module.__name__, None)
    own = [
        key
        for key, value in vars(module).items()
        if isinstance(value, Map) or getattr(value, "__module__", None) == module.__name__
    ]
    if not name:
        raise BifurcError(f"Say which map: {path}:NAME, with NAME one of: {', '.join(own)}.")
    if name not in vars(module):
        raise unknown(f"name in {path}:", name, own)
    found = vars(module)[name]
    return found if isinstance(found, Map) else Map(found)

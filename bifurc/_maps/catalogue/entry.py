"""How a function becomes a catalogue entry: its docstring is the equation that is shown."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

from bifurc._maps.map import Map
from bifurc._maps.parameter import Parameter

CATALOGUE: dict[str, Callable[[], Map]] = {}
POPULATION = (0, math.inf)
Value = Any  # a number, an array or a symbol: a map's function serves all three
Function = Callable[..., Any]


def entry(source: str, *parameters: Parameter, **options: Any) -> Callable[[Function], Function]:
    """Register a map, to be traced when first used. Its first parameter is swept by default."""

    def register(function: Function) -> Function:
        name = function.__name__.replace("_", "-")

        @functools.cache
        def build() -> Map:
            settings: dict[str, Any] = {"domain": POPULATION, **options}
            private = {
                key: settings.pop(key, None)
                for key in ("block_step", "individuals", "stability_plane")
            }
            equation = inspect.getdoc(function)
            built = Map(
                function,
                name=name,
                equation=equation,
                source=source,
                parameters=parameters,
                **settings,
            )
            vars(built._model).update(private)
            return built

        CATALOGUE[name] = build
        return function

    return register


def positive(
    name: str, default: float, span: tuple[float, float], description: str, **options: Any
) -> Parameter:
    return Parameter(name, default, range=span, positive=True, description=description, **options)


def rate(
    name: str, default: float, span: tuple[float, float], description: str, **options: Any
) -> Parameter:
    """A parameter that may also be 0."""
    options = {"valid": POPULATION, **options}
    return Parameter(name, default, range=span, description=description, **options)


def growth_factor(default: float, high: float = 1000) -> Parameter:
    return positive("lam", default, (1.5, high), "growth factor at low density", log=True)

"""Whether the data pin each parameter down, judged by the profile likelihood."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from bifurc._fitting.optimise import Optimiser
from bifurc._fitting.problem import Fits, Problem, bounds_of
from bifurc._types import Array

# How far to push a parameter, in natural logs, with the others refitted.
_PUSHES = (0.3, 0.7, 1.3, 2, 3, 4.5, 7, 11, 16, 22, 29, 37)
_FAR = 7  # about a thousandfold


@dataclass
class Identity:
    """Arrays (free parameter, side), the low side first."""

    ends: Array  # the value that the parameter was pushed towards
    open: Array  # the data do not rule that value out
    flat: Array  # and the fit is no worse there

    @property
    def at_limit(self) -> Array:
        return np.asarray(self.flat.sum(axis=1) == 1)

    @property
    def identifiable(self) -> Array:
        """An interval may reach a finite bound, such as 0, and still be an interval."""
        endless = (self.open & np.isinf(self.ends)).any(axis=1)
        return np.asarray(~(endless | self.open.all(axis=1) | self.at_limit))


def identify(optimiser: Optimiser, best: Fits, inside: Fits, y: Array, level: float) -> Identity:
    """`inside` is an unremarkable start: the way back from a limit must reach past it."""
    problem, count = optimiser.problem, best.z.shape[1]
    deviance, ends = (
        float(best.deviance[0]),
        np.reshape([bounds_of(p) for p in problem.free], (-1, 2)),
    )
    tolerated = problem.noise.tolerated(deviance, len(y) - count, level)
    # A parameter without bounds is pushed by factors too, so it keeps its sign.
    signed = np.isinf(ends).all(axis=1)
    ends[signed, (best.z[0, signed] < 0).astype(int)] = 0
    best, inside = best[:], inside[:]
    for some in (inside, best):
        some.z[:, signed] = np.arcsinh(np.sinh(some.z) * some.unit / best.unit * 1e60)[:, signed]
    best.unit[:, signed] *= 1e-60
    held, side = np.repeat(np.eye(count, dtype=bool), 2, axis=0), np.tile([-1.0, 1.0], count)
    away = np.where(
        signed, (np.abs(inside.z) - np.abs(best.z)) * np.sign(best.z), inside.z - best.z
    )
    stretch = 1 + np.maximum(side * np.repeat(away[0], 2), 0) / _PUSHES[-1]
    fits, drift, pushed = best[np.zeros(2 * count, dtype=int)], held * side[:, None], 0.0
    reach, worst = np.zeros((2, 2 * count))
    overflowed = np.zeros(2 * count, dtype=bool)
    for push in _PUSHES:
        live = np.flatnonzero(reach == pushed)
        start, move = fits[live], (push - pushed) * stretch[live, None]
        along, straight = (
            optimiser.descend(
                dataclasses.replace(start, z=start.z + move * direction), y, 60, held[live]
            )
            for direction in (drift[live], held[live] * side[live, None])
        )
        rise = np.minimum(along.deviance, straight.deviance) - deviance
        fits.z[live] = np.where((along.deviance <= straight.deviance)[:, None], along.z, straight.z)
        drift[live], passed = (fits.z[live] - start.z) / move, live[rise < tolerated]
        worst[passed] = np.maximum(worst[passed], rise[rise < tolerated])
        overflowed[live] = np.isinf(along.deviance) & (pushed >= _FAR)
        reach[passed], pushed = push, push
    is_open = ((reach == _PUSHES[-1]) | overflowed).reshape(-1, 2)
    flat = is_open & (worst < 1e-3 * tolerated).reshape(-1, 2)
    return Identity(ends, is_open & (flat | ~signed[:, None] | (ends != 0)), flat)


def explain(problem: Problem, identity: Identity, growth: Array) -> str | None:
    """In words; `growth` is the fitted recruits over stock."""
    running, loose, reaching = [], [], []
    for index, parameter in enumerate(problem.free):
        name, sides = parameter.name, identity.open[index]
        side = (identity.flat[index] if identity.at_limit[index] else sides).argmax()
        end = f"{identity.ends[index, side]:g}".replace("inf", "infinity")
        if identity.at_limit[index]:
            running.append(f"{name} runs off to {end}")
        elif not identity.identifiable[index]:
            loose.append(f"any value of {name}" if sides.all() else f"{name} up to {end}")
        elif sides.any():
            reaching.append(f"{name} = {end}")
    shape = _limit_shape(problem.stock, growth) if running else ""
    sentences = {
        f"The fit is at a limit, so not identifiable: {' and '.join(running)}{shape}.": running,
        f"Not identifiable: the data allow {' and '.join(loose)}.": loose,
        f"The data do not rule out {' or '.join(reaching)}.": reaching,
    }
    return " ".join(sentence for sentence, names in sentences.items() if names) or None


def _limit_shape(stock: Array, growth: Array) -> str:
    known = np.isfinite(np.log(growth))
    stock, logs = stock[known] / stock.max(), np.log(growth[known])
    if len(np.unique(stock)) < 3:
        return ""
    if np.ptp(logs) < 1e-3:
        return ", where there is no density dependence"
    straight = np.abs(np.polyval(np.polyfit(stock, logs, 1), stock) - logs).max() < 1e-3 * np.ptp(
        logs
    )
    return ", where the curve is Ricker's" * bool(straight)

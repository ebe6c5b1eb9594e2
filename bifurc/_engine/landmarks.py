"""Where to start a one-dimensional map so as to meet all its attractors."""

import numpy as np

from bifurc._engine.jit import call, helper, kernel
from bifurc._types import Array

_HALVINGS = 10  # no more, so that a start is beside its landmark and not on it


def scan_nodes(low: float, high: float, per_decade: int, decades: int = 12) -> Array:
    """Points strictly inside (low, high) at every scale, on no round number."""
    scales = 10.0 ** ((np.arange(-decades * per_decade, decades * per_decade) + 0.37) / per_decade)
    parts = [scales, -scales]
    if np.isfinite(high - low):
        parts.append(low + (high - low) * (np.arange(8 * per_decade) + 0.37) / (8 * per_decade))
    else:
        parts += [end + side * scales for end, side in ((low, 1), (high, -1)) if np.isfinite(end)]
    nodes = np.unique(np.concatenate(parts))
    return nodes[(nodes > low) & (nodes < high)]


@kernel
def landmarks(step: int, p: Array, nodes: Array, near: Array, count: int) -> Array:
    """Up to `count` starts a lane, padded with NaN: turning points, then stable fixed points.

    Of each kind, those nearest to the lane's `near` come first.
    """
    lanes, size = p.shape[1], len(nodes)
    starts, distance = np.empty((count, lanes)), np.empty(count)
    starts.fill(np.nan)
    values, x, slope = np.empty((len(p), size)), np.empty((1, size)), np.empty((1, 1, size))
    own, point, tangent = np.empty((len(p), 1)), np.empty((1, 1)), np.empty((1, 1, 1))
    for lane in range(lanes):
        for m in range(len(p)):
            own[m, 0] = p[m, lane]
            values[m].fill(p[m, lane])
        for k in range(size):
            x[0, k], slope[0, 0, k] = nodes[k], 1.0
        call(step, x, values, slope)
        distance.fill(np.inf)
        for k in range(size):
            before = max(k - 1, 0)
            turns = slope[0, 0, before] * slope[0, 0, k] < 0
            falls = x[0, k] < nodes[k] and (k == 0 or x[0, before] > nodes[before])
            for kind in range(0 if turns else 1, 2 if falls else 1):
                low, high = nodes[before], nodes[k]
                for _ in range(_HALVINGS):
                    middle = point[0, 0] = (low + high) / 2
                    tangent[0, 0, 0] = 1.0
                    call(step, point, own, tangent)
                    same = tangent[0, 0, 0] * slope[0, 0, before] > 0
                    below = point[0, 0] > middle if kind else same
                    low, high = (middle, high) if below else (low, middle)
                if kind == 0 or abs(tangent[0, 0, 0]) < 1.01:
                    apart = abs(low - near[lane]) / (abs(low) + abs(near[lane]) + 1e-300)
                    _insert(starts, distance, lane, (low + high) / 2, apart + 2 * kind)
    return starts


@helper
def _insert(starts: Array, distance: Array, lane: int, start: float, key: float) -> None:
    for slot in range(len(distance)):
        if key < distance[slot]:
            key, distance[slot] = distance[slot], key
            start, starts[slot, lane] = starts[slot, lane], start

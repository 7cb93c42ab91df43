"""Search the orders in which an arm's cables or muscles may have been connected."""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any

Choice = dict[str, Any]
"""Keys for `with_values`."""

Wiring = tuple[int, ...]
"""For each part of an arm, the index of one of its choices. Index 0 is the file's own."""

_BEAM = 6


def reorderings(key: str, angles: Sequence[float]) -> list[Choice]:
    """Return every order of up to four angles; of more, the turns, mirrors and single swaps."""
    count = len(angles)
    if count <= 4:
        orders = [list(order) for order in permutations(range(count))]
    else:
        places = range(count)
        orders = [
            [(first + way * i) % count for i in places] for way in (1, -1) for first in places
        ]
        orders += [[{a: b, b: a}.get(i, i) for i in places] for a in places for b in range(a)]
    return [{key: [angles[i] for i in order]} for order in orders]


def wiring_keys(parts: Sequence[list[Choice]], wiring: Wiring) -> Choice:
    """Return the keys in which a wiring differs from the file's own."""
    keys: Choice = {}
    for choices, index in zip(parts, wiring, strict=True):
        keys |= choices[index] if index else {}
    return keys


def promising(
    parts: Sequence[list[Choice]], error: Callable[[Wiring], float], count: int
) -> list[Wiring]:
    """Return the best wirings of a beam search: all parts alike at first, then one at a time."""
    sizes = [len(choices) for choices in parts]
    beam = {tuple(index % size for size in sizes) for index in range(max(sizes, default=1))}
    for part in 2 * list(range(len(sizes))):
        beam |= {(*w[:part], index, *w[part + 1 :]) for w in beam for index in range(sizes[part])}
        beam = set(sorted(beam, key=error)[:_BEAM])
    return sorted(beam, key=error)[:count]

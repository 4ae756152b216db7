"""The choices near one choice: as a list of swaps, and as a space to search."""

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.objectives.nearby import flipped
from qchoose.algebra.spaces.space import OPEN, Bits, Block, Floats, Indices, Space


def swaps(leaving: Indices, entering: Indices) -> tuple[Indices, Indices]:
    """Each item of one with each of the other. The position n, which no item has, makes a flip."""
    return np.tile(leaving, len(entering)), np.repeat(entering, len(leaving))


def likeliest_neighbours(space: Space, bits: Bits, costs: Floats, count: int) -> Bits:
    """The members a flip or a swap away, among the ``count`` dearest and the cheapest items."""
    by_cost = space.open_items[np.argsort(costs[space.open_items])]
    held, others = by_cost[bits[by_cost] == 1][-count:], by_cost[bits[by_cost] == 0][:count]
    points = flipped(bits, *swaps(np.append(others, len(bits)), np.append(held, len(bits))))
    return points[space.contains(points)]


def best_nearby(space: Space, bits: Bits, single: Floats, double: Floats) -> Bits:
    """The best member within two flips, given the changes on the open items of ``space``."""
    changes = np.triu(single[:, None] + single + double)
    np.fill_diagonal(changes, single)
    helpful = np.argwhere(changes < 0)[np.argsort(changes[changes < 0], kind="stable")]
    points = flipped(bits, *space.open_items[helpful].T)
    inside = space.contains(points)
    return points[inside.argmax()] if inside.any() else bits


def shell(bits: Bits, items: tuple[int, ...], swaps: int) -> Space:
    """The points that differ from ``bits`` by exactly ``swaps`` swaps among ``items``."""
    inside = np.isin(np.arange(len(bits)), items)

    def where(mask: np.ndarray) -> tuple[int, ...]:
        return tuple(np.flatnonzero(mask).tolist())

    held, frozen = where(inside & (bits == 1)), where(~inside & (bits == 1))
    blocks = (
        Block(held, len(held) - swaps),
        Block(where(inside & (bits == 0)), swaps),
        Block(frozen, len(frozen)),
        Block(where(~inside & (bits == 0)), 0),
    )
    return Space(tuple(block for block in blocks if block.items))


def around(space: Space, bits: Bits, rng: np.random.Generator) -> Space:
    """A random neighbourhood to draw a perturbed point from. Each scale of width is as likely."""
    items, most = len(space.open_items), space.weight - int(space.forced.sum())
    widest = max(min(most, items - most) or space.n, 3)
    width = 2 * int(2 * ((widest + 1) / 2) ** rng.random())
    return neighbourhood(space, bits, rng.permutation(space.open_items), width)


def neighbourhood(space: Space, bits: Bits, order: NDArray[np.intp], width: int) -> Space:
    """The members that differ from ``bits`` on at most ``width`` items, early ones of ``order``.

    Each held item comes with one that could take its place, so that quotas leave room to move.
    """
    family, is_low, room = space.block_of.copy(), np.zeros(space.n, bool), np.ones(space.n, bool)
    for number, (items, low, high) in enumerate(space.pool.groups if space.pool else ()):
        members = list(items)
        family[members] = len(space.blocks) + number
        is_low[members], room[members] = bits[members].sum() == low, bits[members].sum() < high
    outside = order[bits[order] == 0]
    chosen: list[int] = []
    for item in order[bits[order] == 1]:
        if len(chosen) + 2 > width:
            break
        fits = family[outside] == family[item]
        if not is_low[item]:
            fits |= room[outside] & (space.block_of[outside] == space.block_of[item])
        if fits.any():
            chosen += [item, outside[fits.argmax()]]
            outside = np.delete(outside, fits.argmax())
    can_move = np.isin(family, family[chosen])
    can_move |= np.array([k is None for _, k in space.blocks])[space.block_of]
    can_move[chosen] = False
    fixings = bits.astype(np.int8)
    fixings[[*chosen, *order[can_move[order]][: width - len(chosen)]]] = OPEN
    part = space.fixed(fixings)
    assert part is not None
    return part

"""Finds a smallest-to-explain shortfall in a flow network."""

from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.flow.min_cost import flow_on

_SEEDS = 64  # one bit each; all further ones share the last


class Shortfall(NamedTuple):
    reached: Bools
    """The nodes before the cut. Every arc out of them is full, and still some supply among them is stuck."""
    stuck: int
    """How much supply is stuck in the whole network."""
    short: int
    """How much of that is before the cut."""


def shortfall(supply: Ints, tails: Ints, heads: Ints, capacity: Ints) -> Shortfall | None:
    """None if all the supply, which is at the first nodes, can reach the last node.

    After a maximum flow, take one source that is left with supply, and all that it reaches along arcs with
    room or against arcs with flow. Where each source supplies 1, the sources reached are a minimal set that
    cannot get through: any one of them could give its path to the first. Of several such sets, the
    smallest is returned, with those that compete with it, so that its shortfall is told in full.
    """
    sources, arcs = np.flatnonzero(supply > 0), len(tails)
    flow = flow_on(
        supply,
        np.concatenate([tails, sources]),
        np.concatenate([heads, np.full(len(sources), len(supply) - 1)]),
        np.concatenate([capacity, supply[sources]]),
        np.concatenate([np.zeros(arcs, dtype=np.int64), np.ones(len(sources), dtype=np.int64)]),
    )
    stuck = sources[flow[arcs:] > 0]
    if not len(stuck):
        return None
    forward, backward = flow[:arcs] < capacity, flow[:arcs] > 0
    origins = np.concatenate([tails[forward], heads[backward]])
    targets = np.concatenate([heads[forward], tails[backward]])
    # If there are too many to try, those with the fewest arcs out are the likeliest to be hemmed in.
    seeds = stuck[np.bincount(tails, minlength=len(supply))[stuck].argsort(kind="stable")]
    bits = np.uint64(1) << np.minimum(np.arange(len(seeds)), _SEEDS - 1).astype(np.uint64)
    reach = np.zeros(len(supply), dtype=np.uint64)
    reach[seeds] = bits
    while (spreading := (reach[origins] & ~reach[targets]).nonzero()[0]).size:
        np.bitwise_or.at(reach, targets[spreading], reach[origins[spreading]])
    sizes = ((reach[sources, None] & bits[:_SEEDS]) != 0).sum(axis=0)
    rivals = np.bitwise_or.reduce(reach[(reach & bits[sizes.argmin()]) != 0])
    reached, left = (reach & rivals) != 0, flow[arcs:]
    return Shortfall(reached, int(left.sum()), int(left[reached[sources]].sum()))

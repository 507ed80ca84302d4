"""Notices when a cost table is really a sum of smaller ones.

Each function moves what it can into the smaller tables. `noise` is how far, in units, the rounding of
inexact costs may have moved an entry; what is dropped under it is rounded down, so bounds stay true.
"""

from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Ints


class Parts(NamedTuple):
    room_slot: Ints
    lecturer_slot: Ints
    lecturer_lecture: Ints
    room_lecture: Ints
    lecture_slot: Ints


def split_full(full: Ints, noise: int) -> Parts | None:
    """C[i,j,k,t] as U[i,t] + V[j,t] + W[j,k] + O[i,k] + P[k,t], or None if it is no such sum.

    If it is one, the slices through the first room, lecturer, lecture and slot determine the parts.
    """
    room_slot = full[:, 0, 0, :] - full[0, 0, 0, :]
    lecturer_slot = full[0, :, 0, :] - full[0, 0, 0, :]
    lecturer_lecture = full[0, :, :, 0] - full[0, :, :1, 0] - full[0, 0, :, 0] + full[0, 0, 0, 0]
    room_lecture = full[:, 0, :, 0] - full[:, 0, :1, 0] - full[0, 0, :, 0] + full[0, 0, 0, 0]
    lecture_slot = full[0, 0]
    without_room = lecturer_slot[:, None, :] + lecturer_lecture[:, :, None] + lecture_slot
    lowest = 0
    for i in reversed(range(len(full))):
        rest = full[i] - without_room - room_slot[i] - room_lecture[i][:, None]
        if np.abs(rest).max() > noise:
            return None
        lowest = min(lowest, int(rest.min()))
    return Parts(room_slot, lecturer_slot, lecturer_lecture, room_lecture, lecture_slot + lowest)


def common_row(by_lecture: Ints, noise: int) -> Ints | None:
    """The one row that all lectures share, if the table (each row's least entry being 0) has only one."""
    if np.abs(by_lecture[-1] - by_lecture[0]).max() > noise:
        return None
    lowest: Ints = by_lecture.min(axis=0)
    return lowest if (by_lecture.max(axis=0) - lowest).max() <= noise else None

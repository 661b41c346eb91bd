"""The solver's diary of long latencies: who ends their fixed delay on each coming day, in each lane.

That delay differs between parameter sets, so one day's infections are due on a different day in each lane
of a vector, and writing them there one by one is slow. So the diary has a row for each lane, and is read and
written a *page* of days at a time, with the days along the vector.

Pages begin on the days that are multiples of `PAGE`. The solver sees one as `PAGE` consecutive slots of its
state. The diary is one flat array. Each row is a ring, and then a margin for what is written past its end.
"""

import math

from numba import uint64

from vivax_bayes._arrays import Floats
from vivax_bayes._compiling import subroutine
from vivax_bayes._simd import KERNEL_OPTIONS, LANES, TILE, WIDTH, allocate_aligned, load, store, transpose

PAGE = LANES  # days
# A lane's infections wait to be written in a line of the scratch space. Zeros lead it, for the day before.
_LEAD = uint64(TILE)
_LINE = uint64(TILE + PAGE)
SCRATCH_SIZE = LANES * int(_LINE)
_ONE = uint64(1)

_compiled = subroutine(**KERNEL_OPTIONS)
_inlined = subroutine(forceinline=True, **KERNEL_OPTIONS)


def allocate(longest: float) -> Floats:
    """Return an uninitialised diary for delays up to the `longest`, in days.

    The length of its rings is a power of two, so that a bit mask wraps a day around them.
    """
    ring = 1 << math.ceil(math.log2(longest + 2 * PAGE))
    return allocate_aligned(LANES * (ring + PAGE))


@_inlined
def slot_on_page(day: int) -> int:
    """Return the offset of a `day`'s slot from the start of its page."""
    return uint64(day % WIDTH * WIDTH)


@_compiled
def read_page(diary: Floats, day: int, state: Floats, page: int) -> None:
    """Copy the `diary`'s page that holds a `day` to the slots of `state` from the offset `page` on.

    If that day is the page's first, the page before is emptied for the ring's next turn.
    """
    row = uint64(diary.size // LANES)
    column = _page_in_ring(row, day, uint64(0))
    if day % WIDTH == 0:
        for lane in range(WIDTH):
            store(diary, lane * row + _page_in_ring(row, day - WIDTH, uint64(0)), 0.0)
    if column == 0:
        for lane in range(WIDTH):
            margin = (lane + _ONE) * row - WIDTH
            store(diary, lane * row, load(diary, lane * row) + load(diary, margin))
            store(diary, margin, 0.0)
    _transpose_page(diary, column, row, state, page, WIDTH)


@_inlined
def line_up(state: Floats, page: int, scratch: int) -> None:
    """Move a `page` of infections to the `scratch` space, ready for `write`, and leave zeros in the page.

    Both are offsets in `state`. The scratch space has `SCRATCH_SIZE` floats, which begin as zeros.
    """
    _transpose_page(state, page, WIDTH, state, scratch + _LEAD, _LINE)
    for day in range(WIDTH):
        store(state, page + day * WIDTH, 0.0)


@_inlined
def write(
    diary: Floats, day: int, state: Floats, scratch: int, lane: int, lag: int, on_lag: float, day_after: float
) -> None:
    """Add to the `diary` one `lane`'s infections, which `line_up` has left in the `scratch` space of `state`.

    They are those of the page that holds `day`. The share `on_lag` of them is due `lag` days later, and the
    share `day_after` one day later still.
    """
    row = uint64(diary.size // LANES)
    line = scratch + lane * _LINE + _LEAD
    due = lane * row + _page_in_ring(row, day, lag)
    store(diary, due, load(diary, due) + on_lag * load(state, line) + day_after * load(state, line - _ONE))
    diary[due + WIDTH] += day_after * state[line + WIDTH - _ONE]


@_inlined
def _page_in_ring(row: int, day: int, lag: int) -> int:
    """Return where, in a `row` of this length, the page that holds a `day` begins if moved `lag` days on."""
    return (day - day % WIDTH + lag) & (row - WIDTH - _ONE)


@_compiled
def _transpose_page(source: Floats, start: int, stride: int, target: Floats, to: int, to_stride: int) -> None:
    """Do as `transpose` does, for a square of `LANES` rows."""
    for tile in range((LANES // TILE) ** 2):
        row = uint64(tile // (LANES // TILE) * TILE)
        column = uint64(tile % (LANES // TILE) * TILE)
        corner = start + row * stride + column
        transpose(source, corner, stride, target, to + column * to_stride + row, to_stride)

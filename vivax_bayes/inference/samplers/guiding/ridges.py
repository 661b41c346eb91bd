"""From a mode to a guide, by following each ridge that is far from straight.

Where two causes add, as local and outside infection do, their logarithms trade off along a curve. A
normal approximation cuts its ends off, and moves made under one never find them again. So the mode is
found anew at a row of pinned readings along the ridge, out to where the density is negligible.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.guiding.bends import Bend, Flare, Warp
from vivax_bayes.inference.samplers.guiding.curl import curl_at
from vivax_bayes.inference.samplers.guiding.guide import Guide
from vivax_bayes.inference.samplers.guiding.laplace import Climber, Peak, Pin

_PIN_WIDTH = 0.02  # in posterior SDs, as are the next two
_PROBE, _FIRST_STRIDE = 2.5, 0.8
_STRIDE_GROWTH, _MOST_KNOTS_A_SIDE = 1.2, 10
_CROOKED, _FAR_BELOW, _NEAR_ENOUGH = 1.2, 7.0, 0.3  # in log density
_MOST_BENDS = 4
_STRETCHES = np.linspace(-3, 3, 25)  # standard readings
_HEAD_KNOTS = np.array([-9, -6, -4.5, -3.5, -2.6, -1.8, -1.1, -0.5, 0, 0.5, 1.1, 1.8, 2.6, 3.5, 4.5, 6, 9])


def guide_at(climber: Climber, peak: Peak) -> Guide:
    """The guide about a mode."""
    bends: list[Bend] = []
    pins: list[Pin] = []
    declared, single = _axes(climber)
    while declared or len(bends) < _MOST_BENDS:
        if declared:
            axis = declared.pop()
        elif (at := _most_crooked(climber, peak, single)) is not None:
            axis = single.pop(at)
        else:
            break
        if followed := _follow(climber, peak, axis, pins):
            bend, peak, pin = followed
            bends.append(bend)
            pins.append(pin)
    # The peak's own precision is from before its last step, and the stiffest directions turn quickly.
    linear = climber.linearised(peak.position, pins)
    about = climber.space, peak.position, climber.head, _head_warps(climber, peak), linear.precision
    curl = curl_at(climber, peak.position, linear, Guide(*about, []), [bend.axis for bend in bends])
    return Guide(*about, bends if curl is None else [*bends, curl])


def _axes(climber: Climber) -> tuple[list[Floats], list[Floats]]:
    """The axes that the simulator says are crooked, and one for each other single parameter."""
    space, unit = climber.space, np.eye(climber.space.size)
    single = {v.name: unit[space.columns[v.name].start] for v in space if not v.along}
    single = {name: axis for name, axis in single.items() if not axis[climber.head].any()}
    declared = []
    for one, other in climber.problem.simulator.competing:
        sides = [[single[name] for name in names if name in single] for names in (one, other)]
        if all(sides):
            declared.append(np.sum(sides[0], axis=0) - np.sum(sides[1], axis=0))
    return declared, [axis for axis in single.values() if not any(axis @ each for each in declared)]


def _one_sd(climber: Climber, peak: Peak, axis: Floats) -> Floats:
    """How the whole position moves as an axis's reading rises by its SD."""
    move = np.zeros(axis.size)
    move[climber.body] = np.linalg.solve(peak.precision, axis[climber.body])
    return move / np.sqrt(move @ axis)


def _most_crooked(climber: Climber, peak: Peak, axes: Sequence[Floats]) -> int | None:
    """The axis along which the density is most lopsided, if that is enough to matter."""
    if not axes:
        return None
    moves = _PROBE * np.array([_one_sd(climber, peak, axis) for axis in axes])
    ahead, behind = climber.height(climber.inside(peak.position + np.vstack([moves, -moves]))).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        lopsided = np.nan_to_num(np.abs(ahead - behind) / 2, posinf=0)
    return int(lopsided.argmax()) if lopsided.max() > _CROOKED else None


def _follow(climber: Climber, peak: Peak, axis: Floats, pins: list[Pin]) -> tuple[Bend, Peak, Pin] | None:
    """A ridge, and the mode pinned where it is highest; or None if it cannot be followed."""
    move = _one_sd(climber, peak, axis)
    width = float(_PIN_WIDTH * move @ axis)

    def pinned(start: Floats) -> Peak | None:
        return climber.climb(start, pins=[*pins, Pin(axis, float(start @ axis), width)], settled=_NEAR_ENOUGH)

    if not (middle := pinned(peak.position)):
        return None
    row = [middle]
    for way in (1, -1):
        last, stride = middle, way * _FIRST_STRIDE * move
        for _ in range(_MOST_KNOTS_A_SIDE):
            found = pinned(last.position + stride)
            if not found or way * (found.position - last.position) @ axis < 10 * width:
                break
            last, stride = found, _STRIDE_GROWTH * (found.position - last.position)
            row.append(found)
            if found.log_evidence < max(each.log_evidence for each in row) - _FAR_BELOW:
                break
    if len(row) < 3:
        return None
    row.sort(key=lambda each: each.position @ axis)
    crest = np.array([each.position for each in row])
    warp = Warp(crest @ axis, np.array([each.log_evidence for each in row]))
    top = row[int(np.abs(warp.standardise(crest @ axis)[0]).argmin())]
    bend = Bend(axis, crest, warp, top.position, _one_sd(climber, top, axis))
    bend = replace(bend, flare=_flare(climber, bend, [axis, *(pin.axis for pin in pins)]))
    return bend, top, Pin(axis, float(top.position @ axis), width)


def _flare(climber: Climber, bend: Bend, axes: Sequence[Floats]) -> Flare:
    """The least distortions, on the prior's scale, that match the precisions and keep the `axes`' readings.

    An open epidemic forgets its errors and a closed one compounds them, so the counts hold one end of
    that ridge far more tightly than the other.
    """
    body, top = climber.body, climber.linearised(bend.mode, ())
    scale = top.curvature**-0.5
    across = null_space(np.array(axes)[:, body] * scale)
    moves, duals = across * scale[:, None], across / scale[:, None]
    root = _root(moves.T @ top.precision @ moves)
    inverse = np.linalg.inv(root)
    maps = np.tile(np.eye(bend.mode.size), (_STRETCHES.size, 1, 1))
    for own, crest in zip(maps, climber.inside(bend.crest_at(bend.warp.restore(_STRETCHES)[0])), strict=True):
        with np.errstate(all="ignore"):
            precision = moves.T @ climber.linearised(crest, ()).precision @ moves
        if np.isfinite(precision).all():
            matching = inverse @ _root(root @ precision @ root) @ inverse
            own[np.ix_(body, body)] += duals @ (matching - np.eye(len(matching))) @ moves.T
    return Flare(_STRETCHES, maps)


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 1e-4))) @ vectors.T)


def _head_warps(climber: Climber, peak: Peak) -> list[Warp]:
    warps = []
    for column, sd in zip(climber.head, peak.head_sd, strict=True):
        tried = np.tile(peak.position, (_HEAD_KNOTS.size, 1))
        tried[:, column] += sd * _HEAD_KNOTS
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(peak.head_density(tried), nan=-np.inf)
        warps.append(Warp(tried[:, column], np.maximum(heights, heights.max() - 100)))
    return warps

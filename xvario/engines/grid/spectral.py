"""Quadratic sums for every offset at once, from Fourier transforms padded by the reach only.

Rows are transformed first. In flat space, blocks of columns are then transformed, multiplied and
transformed back while they are in the cache. On the sphere, pairs of rows are multiplied as they are.
Last, only the lines of offsets that are within reach are transformed back along x.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from xvario.engines.grid.expansion import COUNT, DISTANCE, QUADRATIC, Expansion
from xvario.engines.grid.window import Patch, Window
from xvario.engines.jit.compiler import compiled
from xvario.engines.parallel import in_order, tracked

_NUMBERS_PER_TASK = 1 << 17
# A correlation is off by less than this, times the product of its two arrays' norms.
_ROUNDING = 4 * np.finfo(float).eps
_TOLERATED_ERROR = 1e-9


class _Rows(NamedTuple):
    spectra: np.ndarray  # (factor, pool, z, y, frequency)
    squares: np.ndarray  # (factor, y): sums of squares


def padded_lengths(window: Window) -> list[int]:
    """The shortest quick lengths along (z, y, x) at which no wanted offset wraps onto another."""
    lengths = []
    for axis, shifts in enumerate([*window.lines.T, window.shifts]):
        tails, heads = window.tails.shape[axis], window.heads.shape[axis]
        lengths.append(fft.next_fast_len(int(max(tails + shifts.max(), heads - shifts.min(), tails, heads)), real=True))
    return [*lengths[:2], window.tails.period if window.circular else lengths[2]]


def spectral_sums(
    window: Window, expansion: Expansion, centres: list[float], tails: np.ndarray, heads: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The (slot, column) sums, and which slots are too small beside the transforms' rounding to be trusted."""
    lengths = padded_lengths(window)
    tail = _transform_rows(tails, expansion, centres, lengths[2])
    head = tail if heads is None else _transform_rows(heads, expansion, centres, lengths[2])
    lines = None if window.tails.on_sphere else _correlate_columns(window, expansion, tail, head, lengths[:2])

    def invert(block: slice) -> tuple[Patch, np.ndarray, np.ndarray]:
        if lines is None:
            rows = window.rows[block]
            partners = rows + window.lines[block, 1]
            spectra = _products(expansion, tail.spectra[:, :, 0], head.spectra[:, :, 0], rows, partners)
            squares = tail.squares[:, rows], head.squares[:, partners]
        else:
            spectra = lines[:, block]
            squares = tail.squares.sum(axis=1, keepdims=True), head.squares.sum(axis=1, keepdims=True)
        outputs = fft.irfft(spectra, lengths[2])
        if window.circular and lengths[2] % 2 == 0:
            outputs[:, window.own_lines(block), lengths[2] // 2] /= 2  # half a turn meets each pair twice
        errors = np.zeros(outputs.shape[:2])
        norms = np.sqrt(squares[0][expansion.tails]) * np.sqrt(squares[1][expansion.heads])
        for output, weight, norm in zip(expansion.outputs, expansion.weights, norms, strict=True):
            errors[output] += _ROUNDING * abs(weight) * norm
        return window.patch(block), outputs, errors

    sums, errors = np.zeros((2, window.binning.size, len(expansion.columns)))
    blocks = window.blocks(_NUMBERS_PER_TASK // 2 * window.shifts.size / lengths[2])
    for patch, outputs, bounds in tracked(in_order(invert, blocks), len(blocks), "offsets"):
        places = patch.shifts % lengths[2]
        _add_patch(
            outputs, bounds, places, patch.distance, patch.slots, window.binning.linked, expansion.columns, sums, errors
        )
    return sums, (errors > _TOLERATED_ERROR * np.abs(sums)).any(axis=1)


def _transform_rows(values: np.ndarray, expansion: Expansion, centres: list[float], length: int) -> _Rows:
    factors, width = np.array(expansion.factors, np.int64), values.shape[-1]
    rows = values.reshape(len(values), -1, width)
    spectra = np.empty((len(factors), rows.shape[1], length // 2 + 1), complex)
    squares = np.empty(spectra.shape[:2])
    step = max(1, _NUMBERS_PER_TASK // (len(factors) * length))

    def transform(start: int) -> None:
        part = slice(start, start + step)
        centred = np.subtract(rows[:, part], np.reshape(centres, (-1, 1, 1)), order="C")
        padded = np.empty((len(factors), centred.shape[1], length))
        _fill_factors(centred, factors, padded)
        squares[:, part] = np.einsum("frx,frx->fr", padded, padded)
        spectra[:, part] = fft.rfft(padded)

    starts = range(0, rows.shape[1], step)
    list(tracked(in_order(transform, starts), len(starts), "rows"))
    by_row = squares.reshape(len(factors), -1, values.shape[-2]).sum(axis=1)
    return _Rows(spectra.reshape(len(factors), *values.shape[1:-1], -1), by_row)


def _correlate_columns(
    window: Window, expansion: Expansion, tail: _Rows, head: _Rows, lengths: list[int]
) -> np.ndarray:
    """The spectrum along x of each output on each line: (output, line, frequency)."""
    factors, pools, *_, frequencies = tail.spectra.shape
    shape, room = (expansion.size, len(window.lines), frequencies), tail.spectra.reshape(-1, frequencies)
    # A block of columns is read whole before it is written, so the result can take the spectra's place.
    lines = room[: shape[0] * shape[1]].reshape(shape) if shape[0] * shape[1] <= len(room) else np.empty(shape, complex)
    axes = [axis for axis, length in zip((-3, -2), lengths, strict=True) if length > 1]
    sizes, cells = [length for length in lengths if length > 1], lengths[0] * lengths[1]
    step = min(frequencies, max(4, _NUMBERS_PER_TASK // (factors * cells)))
    pool_step = max(1, _NUMBERS_PER_TASK // (factors * cells * step))
    z, y = (window.lines % lengths).T
    first = np.zeros(1, np.int64)

    def forward(rows: _Rows, pool: int, part: slice) -> np.ndarray:
        block = rows.spectra[:, pool : pool + pool_step, ..., part]
        return np.ascontiguousarray(fft.fftn(block, sizes, axes)).reshape(*block.shape[:2], 1, -1)

    def correlate(start: int) -> None:
        part, total = slice(start, start + step), None
        for pool in range(0, pools, pool_step):
            spectra = forward(tail, pool, part)
            total = _products(
                expansion, spectra, spectra if head is tail else forward(head, pool, part), first, first, total
            )
        assert total is not None
        lines[..., part] = fft.ifftn(total.reshape(shape[0], *lengths, -1), sizes, axes, overwrite_x=True)[:, z, y]

    starts = range(0, frequencies, step)
    list(tracked(in_order(correlate, starts), len(starts), "columns"))
    return lines


def _products(
    expansion: Expansion,
    tails: np.ndarray,
    heads: np.ndarray,
    rows: np.ndarray,
    partners: np.ndarray,
    total: np.ndarray | None = None,
) -> np.ndarray:
    """Add to (output, line, frequency) the products of (factor, pool, row, frequency) spectra."""
    if total is None:
        total = np.zeros((expansion.size, rows.size, tails.shape[-1]), complex)
    terms = expansion.outputs, expansion.tails, expansion.heads, expansion.weights
    _multiply(*terms, np.ascontiguousarray(tails), np.ascontiguousarray(heads), rows, partners, total)
    return total


@compiled
def _multiply(
    outputs: np.ndarray,
    tail_factors: np.ndarray,
    head_factors: np.ndarray,
    weights: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    rows: np.ndarray,
    partners: np.ndarray,
    total: np.ndarray,
) -> None:
    for line in range(rows.size):
        for pool in range(tails.shape[1]):
            for term in range(outputs.size):
                tail, head = (
                    tails[tail_factors[term], pool, rows[line]],
                    heads[head_factors[term], pool, partners[line]],
                )
                target, weight = total[outputs[term], line], weights[term]
                for at in range(target.size):
                    product = tail[at].conjugate() * head[at]
                    target[at] += complex(weight * product.real, weight * product.imag)


@compiled
def _fill_factors(centred: np.ndarray, factors: np.ndarray, padded: np.ndarray) -> None:
    width = centred.shape[2]
    for row in range(centred.shape[1]):
        first, second = centred[0, row], centred[-1, row]
        for factor in range(len(factors)):
            first_power, second_power = factors[factor, 0], factors[factor, 1]
            needs_first, needs_second = factors[factor, 2] > 0, factors[factor, 3] > 0
            target = padded[factor, row]
            for x in range(width):
                a, b = first[x], second[x]
                value = (a if first_power > 0 else 1.0) * (a if first_power > 1 else 1.0)
                value *= (b if second_power > 0 else 1.0) * (b if second_power > 1 else 1.0)
                target[x] = 0.0 if (needs_first & np.isnan(a)) | (needs_second & np.isnan(b)) else value
            for x in range(width, target.size):
                target[x] = 0.0


@compiled
def _add_patch(
    outputs: np.ndarray,
    bounds: np.ndarray,
    places: np.ndarray,
    distance: np.ndarray,
    slots: np.ndarray,
    linked: np.ndarray,
    columns: np.ndarray,
    sums: np.ndarray,
    errors: np.ndarray,
) -> None:
    for sheet in range(slots.shape[0]):
        for line in range(slots.shape[1]):
            for shift in range(slots.shape[2]):
                slot, place = np.uint64(slots[sheet, line, shift]), np.uint64(places[shift])
                if not linked[slot]:
                    continue
                for column in range(len(columns)):
                    output, kind = np.uint64(columns[column, 0]), columns[column, 1]
                    count = np.rint(2 * outputs[np.uint64(columns[column, 2]), line, place]) / 2
                    if kind == COUNT:
                        sums[slot, column] += count
                    elif kind == DISTANCE:
                        sums[slot, column] += count * distance[line, shift]
                    elif count > 0:
                        sums[slot, column] += outputs[output, line, place]
                        if kind == QUADRATIC:
                            errors[slot, column] += bounds[output, line]

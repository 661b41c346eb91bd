"""The functions on vectors, against NumPy's."""

import numpy as np
import pytest
from numba import njit

from vivax_bayes._simd import LANES, TILE, exp, from_blocks, in_blocks, load, log, store, transpose


@njit
def exp_and_log(powers, numbers):
    for start in range(0, powers.size, LANES):
        store(powers, start, exp(load(powers, start)))
        store(numbers, start, log(load(numbers, start)))


def test_exp_and_log_are_right_to_rounding():
    rng = np.random.default_rng(1)
    powers = np.concatenate([rng.uniform(-708, 709, 50 * LANES), rng.normal(0, 1e-3, 50 * LANES)])
    powers[:2] = [0, np.nan]
    numbers = np.exp(powers)
    numbers[2:5] = [0, -1, np.inf]
    with np.errstate(all="ignore"):
        expected = np.exp(powers), np.log(numbers)
    exp_and_log(powers, numbers)
    np.testing.assert_allclose((powers, numbers), expected, rtol=1e-15)


@pytest.mark.parametrize("n", [0, 1, LANES, LANES + 3])
def test_blocks_hold_a_vector_for_each_column_and_give_the_array_back(n):
    array = np.random.default_rng(n).random((n, 5))
    blocks = in_blocks(array)
    assert np.array_equal(blocks[:, 2 * LANES : 3 * LANES].ravel()[:n], array[:, 2])
    assert np.array_equal(from_blocks(blocks, n), array)


@njit
def transpose_at(source, target):
    transpose(source, 3, 20, target, 5, 11)


def test_a_square_is_transposed_between_rows_of_any_length():
    source = np.random.default_rng(2).random(20 * TILE)
    target = np.zeros(11 * TILE + 5)
    transpose_at(source, target)
    expected = np.zeros((TILE, 11))
    expected[:, :TILE] = source.reshape(TILE, 20)[:, 3 : 3 + TILE].T
    assert np.array_equal(target, np.append(np.zeros(5), expected))

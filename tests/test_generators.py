import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclib.generators import KISS, LCG, MersenneTwister, ShiftRegister, Xorshift32

# The first three outputs and the 10,000th, from separate programs in C++ and Python.
KNOWN = {
    "minstd_rand0": (
        lambda: LCG(16807, 0, 2**31 - 1, 1),
        [16807, 282475249, 1622650073, 1043618065],
    ),
    "minstd_rand": (
        lambda: LCG(48271, 0, 2**31 - 1, 1),
        [48271, 182605794, 1291394886, 399268537],
    ),
    "randu": (lambda: LCG(65539, 0, 2**31, 1), [65539, 393225, 1769499, 1623524161]),
    "mt19937": (MersenneTwister, [3499211612, 581869302, 3890346734, 4123659995]),
    "xorshift32": (Xorshift32, [723471715, 2497366906, 2064144800, 1232120722]),
    "kiss93": (KISS, [3002935555, 2472626647, 2337704891, 2843861669]),
}
each_generator = pytest.mark.parametrize(("make", "known"), KNOWN.values(), ids=KNOWN)


@each_generator
def test_known_answers(make, known):
    assert make().integers(10_000)[[0, 1, 2, -1]].tolist() == known


@each_generator
def test_calls_continue_one_sequence(make, known):
    generator = make()
    assert generator.integers(1).tolist() == known[:1]
    assert generator.uniform(1).tolist() == [known[1] / generator.modulus]
    assert generator.integers(1).tolist() == known[2:3]


@given(st.integers(0, 2**32 - 1))
def test_twister_matches_numpy(seed):
    expected = np.random.RandomState(seed).randint(2**32, size=1300, dtype=np.uint32)
    assert np.array_equal(MersenneTwister(seed).integers(1300), expected)


@given(st.integers(2, 2**130), st.integers(1, 2**70), st.integers(2, 2**130))
def test_lcg_matches_its_closed_form(a, b, m):
    expected = [(a**t + b * (a**t - 1) // (a - 1)) % m for t in range(1, 6)]
    assert LCG(a, b, m, 1).integers(5).tolist() == expected


def test_numpy_integers_do_not_overflow():
    a, b = 6364136223846793005, 1442695040888963407
    generator = LCG(np.int64(a), np.uint64(b), 2**64, np.int64(a))
    assert generator.integers(1).tolist() == [(a * a + b) % 2**64]


def test_uniform_stays_below_one():
    assert LCG(1, 1, 2**64, 2**64 - 2).uniform(1)[0] < 1


@given(st.integers(1, 2**32 - 1))
def test_xorshift_is_a_shift_register(seed):
    one = np.eye(32, dtype=int)
    left13, right17, left5 = (one + np.eye(32, k=k, dtype=int) for k in (-13, 17, -5))
    register = ShiftRegister(left5 @ right17 @ left13 % 2, seed)
    assert np.array_equal(register.integers(20), Xorshift32(seed).integers(20))


def test_primitive_polynomial_gives_the_full_period():
    T = np.eye(7, k=-1, dtype=bool)
    T[0, [5, 6]] = True  # x^7 + x + 1
    assert sorted(ShiftRegister(T, 1).integers(127)) == list(range(1, 128))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Xorshift32(0), "stays there"),
        (lambda: Xorshift32(2**32), r"below 2\*\*32"),
        (lambda: ShiftRegister(np.eye(3), 0), "stays there"),
        (lambda: ShiftRegister(np.eye(3), 8), r"below 2\*\*3"),
        (lambda: ShiftRegister([[1, 2], [0, 1]], 1), "0s and 1s"),
        (lambda: ShiftRegister([[1, 0]], 1), "square"),
        (lambda: KISS((1, 0, 1)), r"seed\[1\] is 0"),
        (lambda: KISS((1, 1, 2**31)), r"seed\[2\]"),
        (lambda: KISS(5), "three integers"),
        (lambda: LCG(5, 0, 16, 32), "0 forever"),
        (lambda: LCG(5, 1, 1, 0), "m must be at least 2"),
        (lambda: LCG(6.364136223846793e18, 1, 2**64, 1), "exact"),
        (lambda: MersenneTwister(-1), "seed"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@each_generator
def test_a_copy_and_its_original_both_go_on_with_the_sequence(make, known):
    original = make()
    for generator in (copy.copy(original), original):
        assert generator.integers(3).tolist() == known[:3]

"""Chapter 4: pseudo-random numbers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.arguments import Array, integer, show
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import (
    centered,
    honest,
    improves,
    matches,
    simulated,
    stderr_ratio,
    varies,
)
from ..effort import counted, peak_bytes, simulates
from ..failed_calls import CALL_ERRORS, describe_failure, read_failure, unless_failed
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, numbers, replicate
from ..resemblance import resembles


def _generators(data: Data) -> list[list[int]]:
    """Return each generator's ``a, b, m, seed`` as Python's exact integers."""
    return data["generators"].tolist()


def _state(a: int, b: int, m: int, seed: int, k: int) -> int:
    """Return ``x_k`` by summing the geometric series, so with no recurrence."""
    # Reducing modulo m (a - 1) keeps the division by a - 1 exact.
    series = k if a == 1 else (pow(a, k, m * (a - 1)) - 1) // (a - 1)
    return (pow(a, k, m) * seed + b * series) % m


_ROLLS = 60


def _dice_setup(rng: Rng) -> Arrays:
    # With m prime to 6, no state but 0 is on the border between two faces. The large
    # m is so near 2^61 that even 6 x_t overflows.
    small = 6 * int(rng.integers(10**3, 10**4)) + 1
    large = 6 * int(rng.integers(2**61 // 7, 2**61 // 6)) + 1
    rows: list[Any] = [
        [*rng.integers(m // 8, m, 2), m, rng.integers(1, m)] for m in (small, large)
    ]
    # The rest count upward across each border. The first m puts a state exactly on it.
    for m in (small - 1, small + 4, large):
        rows += [[1, 1, m, j * m // 6 - _ROLLS // 2] for j in range(1, 6)]
    return {"generators": rows}


def _dice_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def call(row: Array) -> Array:
        return numbers(
            solution(*row, _ROLLS),
            (_ROLLS,),
            f"n = {_ROLLS} rolls",
            "Return one roll for each of x_1 to x_n. The seed gives none.",
        )

    small, large, *borders = inputs["generators"]
    found = {"small": call(small), "small failure": describe_failure(None)}
    for key, rows in (("large", [large]), ("borders", borders)):
        found[key], failure = np.zeros(len(rows) * _ROLLS), None
        try:
            found[key] = np.concatenate([call(row) for row in rows])
        except CALL_ERRORS as error:  # such as an overflow, for the large modulus
            failure = error
        found[f"{key} failure"] = describe_failure(failure, f"n = {_ROLLS} rolls")
    return found


def _dice_states(data: Data, key: str, start: int = 1) -> list[tuple[int, int]]:
    """List the state and the modulus behind each roll in ``data[key]``."""
    small, large, *borders = _generators(data)
    rows = {"small": [small], "large": [large], "borders": borders}[key]
    return [
        (_state(a, b, m, seed, start + t), m)
        for a, b, m, seed in rows
        for t in range(_ROLLS)
    ]


def _rolls(data: Data, key: str, start: int = 1) -> Array:
    return np.array([6 * x // m + 1 for x, m in _dice_states(data, key, start)])


def _mostly_equal(seen: Array, predicted: Array) -> bool:
    return bool(np.mean(seen == predicted) >= 0.95)


def _uses_the_remainder(data: Data) -> bool:
    last_digits = [x % 6 for x, _ in _dice_states(data, "small")]
    return bool(np.ptp(data["small"] - last_digits) == 0)


def _dice_cause(key: str, data: Data) -> str:
    seen, right = data[key], _rolls(data, key)
    if (seen == right - 1).all():
        return Slip("Every roll is one too low. The faces run from 1 to 6.")
    if (seen == _rolls(data, key, start=0)).all():
        return Slip("The rolls come one step late. The seed itself is not an output.")
    if _mostly_equal(data["small"], _rolls(data, "small")):
        return Slip(_in_some_cases(key, data))
    if _uses_the_remainder(data):
        return "This is the remainder on division by 6. Use the size of x_t / m."
    return "Check the recurrence, and that each face takes exactly a sixth of [0, 1)."


def _in_some_cases(key: str, data: Data) -> str:
    """Explain the wrong rolls of a solution that is right in ordinary cases."""
    right = (data[key] == _rolls(data, key)).reshape(-1, _ROLLS)
    if right[:, :-1].all():
        return "Only the last roll is wrong. Does the loop stop one step early?"
    if key == "large":
        return (
            "It is right for a small modulus, so digits are being lost. NumPy's "
            "integers overflow, and a float keeps only 53 bits."
        )
    # The last five generators at the borders have the large modulus.
    if key == "borders" and (right[:-5].all() or data["borders failure"].size):
        return (
            "A float keeps only 53 bits, and NumPy's integers overflow. Find the face "
            "with Python's integers alone."
        )
    return (
        "Each face takes exactly a sixth of [0, 1), with its left end and without its "
        "right. The modulus need not be a multiple of 6."
    )


def _follows_the_states(data: Data) -> bool:
    """Say whether the rolls for the small modulus come from the right states."""
    return _uses_the_remainder(data) or any(
        resembles(data["small"], _rolls(data, "small", start)) for start in (0, 1)
    )


def _dice_case(key: str, data: Data, i: int) -> str:
    if key != "borders":
        return f"for roll {i + 1}"
    x, m = _dice_states(data, key)[i]
    return f"for x_t = {x} and m = {m}"


def _rolls_match(key: str, claim: str) -> Criterion:
    criterion = matches(
        key,
        lambda data: _rolls(data, key),
        claim=claim,
        cause=partial(_dice_cause, key),
        given=partial(_dice_case, key),
    )
    # At the borders, the seed alone nearly gives the roll, so it shows no attempt.
    return unless_failed(f"{key} failure", replace(criterion, near=_follows_the_states))


_LCG_DICE = Exercise(
    "lcg-dice",
    "lcg_dice(a, b, m, seed, n)",
    _dice_probe,
    (
        _rolls_match("small", "The rolls are right for a small modulus"),
        _rolls_match("large", "The rolls are right when products pass 2^64"),
        _rolls_match("borders", "The rolls are right at the borders between faces"),
    ),
    _dice_setup,
    shortcuts=("generators.LCG.__init__",),
)

_STATES, _CALLS = 500, 1_000_000
_BEYOND = 2**100  # added to the states of the last case, which no NumPy number can hold


_ANY_SIZE = (
    "A state may be too large for NumPy's integers, and a float keeps only 53 bits. "
    "Record the states as Python's integers."
)


def _cycle_setup(rng: Rng) -> Arrays:
    short, long = rng.integers(3, 12, 2), rng.integers(40, 150, 4)
    shapes = [(0, long[0]), (0, 1), (long[1], short[0]), (short[1], long[2])]
    shapes += [(long[3], 1), (1, 2), tuple(rng.integers(40, 150, 2))]
    shapes += [(long[0], _STATES - long[0])]  # the longest that the statement allows
    shapes += [(short[0], short[1])]
    tables, seeds = rng.integers(_STATES, size=(len(shapes), _STATES)), []
    for table, (lead_in, period) in zip(tables, shapes, strict=True):
        path = rng.permutation(_STATES)[: lead_in + period]
        table[path] = [*path[1:], path[lead_in]]
        seeds.append(path[0])
    # The solution sees these in place of the tables' indexes.
    labels = 1 + rng.choice(2**31 - 1, _STATES, replace=False)
    labels[tables[-2, seeds[-2]]] = 0  # a record that starts as zeros has "seen" this
    return {"tables": tables, "seeds": seeds, "labels": labels}


def _limited_step(table: Array, labels: list[int]) -> Solution:
    """Make an update that stops a solution which waits forever for the seed."""
    calls = 0
    following = {x: labels[i] for x, i in zip(labels, table.tolist(), strict=True)}

    def step(x: Any) -> Any:
        nonlocal calls
        calls += 1
        if calls > _CALLS:
            raise Malformed(
                f"an answer within {_CALLS:,} calls of step",
                "no answer by then",
                "Is a loop waiting for a state that never comes back? The seed need "
                "not lie on the cycle.",
            )
        try:
            return following[np.asarray(x).item()]
        except (KeyError, TypeError, ValueError):
            raise Malformed(
                "calls of step on one state at a time",
                f"a call on {show(x)}",
                "Give step the seed, or a state that it has returned, unrounded.",
            ) from None

    return step


def _cycle_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    cases = len(inputs["seeds"])
    found, failure = np.full((cases, 2), -1.0), None
    for i in range(cases):
        offset = _BEYOND if i == cases - 1 else 0
        labels = [offset + x for x in inputs["labels"].tolist()]
        step = _limited_step(inputs["tables"][i], labels)
        try:
            result = solution(step, labels[inputs["seeds"][i]])
            found[i] = numbers(result, (2,), "two numbers, (lead_in, period)")
        except (*CALL_ERRORS, IndexError) as error:
            if i == 0:
                raise
            failure = error
            break
    return {
        "lead_in": found[:, 0],
        "period": found[:, 1],
        "failure": describe_failure(failure, "two numbers, (lead_in, period)"),
    }


def _cycles(data: Data) -> Array:
    """Return the lead-ins in one row, and the periods in another."""
    found = []
    for table, x in zip(data["tables"].tolist(), data["seeds"].tolist(), strict=True):
        path = []
        while x not in path:
            path.append(x)
            x = table[x]
        found.append((path.index(x), len(path) - path.index(x)))
    return np.transpose(found)


def _cycle_cause(data: Data) -> str:
    (lead_in, period), seen = _cycles(data), (data["lead_in"], data["period"])
    right = (seen[0] == lead_in) & (seen[1] == period)
    if right[:-1].all():
        return Slip(_ANY_SIZE)
    if right[:-2].all() and (seen[0][-2], seen[1][-2]) == (1, 0):
        return Slip("A state may be 0. Does your record of the states start as zeros?")
    if right[:-2].all():
        return Slip(
            f"Only the longest case goes wrong. With {_STATES} different states, the "
            f"first repeat comes at step {_STATES}. And a state may be 0."
        )
    if (failure := read_failure(data["failure"])) and failure.cause:
        return failure.cause
    if np.array_equal(seen, (period, lead_in)):
        return Slip("The two numbers are swapped. The lead-in comes first.")
    if np.array_equal(seen, (lead_in, lead_in + period)):
        return Slip(
            "This period counts every state visited, even those before the cycle."
        )
    if np.abs(np.subtract(seen, (lead_in, period))).max() == 1:
        return Slip(
            "A count is off by one. The seed is x_0, and a seed that maps to itself "
            "has lead-in 0 and period 1."
        )
    if (seen[1] > 0).all() and (seen[1] % period == 0).all():
        return (
            "Two equal states lie on the cycle, but they need not mark its start, "
            "and they may be several laps apart."
        )
    return "Find the first state that comes a second time, and note both its times."


def _right_on_the_cycle(data: Data) -> bool:
    """Say whether the period is right for the two seeds that lie on their cycles."""
    return np.array_equal(data["period"][:2], _cycles(data)[1][:2])


def _cycle_case(data: Data, i: int) -> str:
    if (states := _cycles(data)[:, i].sum()) == 1:
        return "for a seed that maps to itself"
    size = ", each past 2^100" if i == len(data["seeds"]) - 1 else ""
    return f"for a seed that leads to {states} states in all{size}"


def _length_matches(key: str, row: int, claim: str) -> Criterion:
    def truth(data: Data) -> Array:
        return np.asarray(_cycles(data)[row])

    def near(data: Data) -> bool:
        return _right_on_the_cycle(data) or resembles(data[key], truth(data))

    criterion = matches(key, truth, claim=claim, cause=_cycle_cause, given=_cycle_case)
    return unless_failed("failure", replace(criterion, near=near))


_CYCLE_LENGTHS = Exercise(
    "cycle-lengths",
    "cycle_lengths(step, seed)",
    _cycle_probe,
    (
        _length_matches("lead_in", 0, "The lead-in is right"),
        _length_matches("period", 1, "The period is right"),
    ),
    _cycle_setup,
)

_LINES, _BYTES = 100_000, 1_000_000  # what one call may use
_MODERATE = 130_000  # at this k, a line or 8 bytes for each step is too much
_NEAR = 12  # this many of the jumps are short
_A_STATE = "one integer from 0 to m - 1"
_UNREDUCED = "Reduce the result modulo m."


def _jump_setup(rng: Rng) -> Arrays:
    def large() -> int:
        return int(rng.integers(2**60, 2**61))

    # In the first two, a - 1 has an inverse modulo m. In the last two it has none.
    rows = [
        [large(), 0, 2**61 - 1, large() // 2],
        [large(), large(), 2 * large() + 1, large()],
        [4 * large() + 1, 2 * large() + 1, 2**63, large()],
        [1, large(), 2 * large(), large()],
    ]
    while math.gcd(rows[1][0] - 1, rows[1][2]) > 1:
        rows[1][0] += 1
    # Each jump is about twice the last, so a slow method shows before it hangs.
    k = [0, 1, 2, *(rng.integers(2**j, 3 * 2 ** (j - 1)) + 1 for j in range(1, 63))]
    return {
        "generators": np.array(rows, dtype=np.uint64),
        "k": np.array([*map(int, k), 2**63], dtype=np.uint64),
    }


def _counted(solution: Solution, *arguments: int) -> Any:
    """Call the solution, and stop it if it executes too many lines."""
    too_long = Malformed(
        f"an answer within {_LINES:,} lines of Python, for any k",
        f"more than that at k = {arguments[-1]:,}",
        "The work grows too fast with k. Avoid taking the steps one at a time.",
    )
    return counted(partial(solution, *arguments), _LINES, too_long)[0]


def _screen(solution: Solution, generator: list[int]) -> None:
    """Refuse a method whose cost grows like k, before a huge k can hang it.

    Lines expose a loop over the steps. Bytes expose ``a**k``, which is a single line.
    """
    _counted(solution, *generator, _MODERATE)
    # A cache that happens to grow during one call will not do so in the next too.
    calls = (partial(solution, *generator, _MODERATE + i) for i in (1, 2))
    if all(peak_bytes(call) > _BYTES for call in calls):
        raise Malformed(
            "an answer within a megabyte of memory, for any k",
            f"more than that at k = {_MODERATE + 1:,}",
            "Reduce modulo m before the numbers grow long, and avoid taking or "
            "storing the steps one at a time.",
        )


def _exact_integer(result: Any) -> int:
    """Convert without passing through a float, which would lose the low bits."""
    if isinstance(result, list | tuple | np.ndarray):
        entries = np.array(result, dtype=object).ravel()
        result = entries[0] if len(entries) == 1 else result
    if result is None:
        raise Malformed(_A_STATE, "None", "Is the return statement missing?")
    if isinstance(result, float | np.floating):
        cause = "A float keeps only 53 bits. Look for a / where // belongs."
        raise Malformed(_A_STATE, f"the float {show(result)}", cause)
    try:
        return integer(result, "")
    except (TypeError, ValueError):
        raise Malformed(_A_STATE, show(result)) from None


def _jump_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    failures: dict[str, Exception] = {}  # the first of each group of jumps
    given_up: set[tuple[int, ...]] = set()  # the generators for which a call raised

    def land(key: str, call: Solution, generator: list[int], k: int) -> int:
        """Return the state after a jump, or 0 if the solution gives none."""
        m = generator[2]
        if tuple(generator) in given_up:
            failures.setdefault(key, next(iter(failures.values())))
            return 0
        try:
            state = _exact_integer(call(*generator, k))
        except (ArithmeticError, ValueError) as error:  # such as dividing by a - 1 = 0
            given_up.add(tuple(generator))
            if len(given_up) == len(inputs["generators"]):
                raise
            failures.setdefault(key, error)
            return 0
        if not 0 <= state < m:
            seen = "a negative one" if state < 0 else "one of m or more"
            failures.setdefault(key, Malformed(_A_STATE, seen, _UNREDUCED))
        return state % m

    # The short jumps come first and are not counted, so imports cost nothing.
    near = [land("near", solution, g, k) for *g, k in _jumps(inputs, "near")]
    long_jumps = list(_jumps(inputs, "far"))
    try:
        for generator in _generators(inputs):
            if tuple(generator) not in given_up:
                _screen(solution, generator)
        far = [land("far", partial(_counted, solution), g, k) for *g, k in long_jumps]
    except CALL_ERRORS as error:  # a slow method still earns the short jumps
        far, failures["far"] = [0] * len(long_jumps), error
    return {
        "near": np.array(near, np.uint64),
        "far": np.array(far, np.uint64),
        "near failure": describe_failure(failures.get("near"), _A_STATE),
        "far failure": describe_failure(failures.get("far"), _A_STATE),
    }


def _jumps(data: Data, key: str) -> Iterator[tuple[int, ...]]:
    """Yield the arguments of each call whose result is in ``data[key]``."""
    steps = data["k"][:_NEAR] if key == "near" else data["k"][_NEAR:]
    return ((*g, k) for k in steps.tolist() for g in _generators(data))


def _landings(data: Data, key: str, extra: int = 0) -> Array:
    states = [
        _state(a, b, m, x, max(k + extra, 0)) for a, b, m, x, k in _jumps(data, key)
    ]
    return np.array(states, dtype=np.uint64)


def _right_landings(data: Data, key: str, extra: int = 0) -> Array:
    """Say which jumps are right, with a row for each k and a column per generator."""
    right = data[key] == _landings(data, key, extra)
    return np.reshape(right, (-1, len(data["generators"])))


def _jump_cause(key: str, data: Data) -> str:
    right, failure = _right_landings(data, key), read_failure(data[f"{key} failure"])
    if right.all():
        return Slip(_UNREDUCED)
    if key == "near" and right[1:].all():
        return Slip("Only k = 0 is wrong. A jump of no steps stays at the seed.")
    if any(_right_landings(data, key, extra)[1:].all() for extra in (-1, 1)):
        return Slip("The jump is off by one step. The seed is x_0.")
    if right[:, :-1].all():
        return Slip("It fails only for a = 1, where each step just adds b.")
    if right[:, :2].all() and not right[:, 2].all() and not right[:, 3].all():
        return Slip("It fails only when a - 1 has no inverse modulo m.")
    if failure and failure.cause:
        return failure.cause
    if _right_landings(data, "near").all():
        text = (
            "Short jumps are right. Does k, or a product, pass through a float? Is k "
            "cut short, or reduced modulo m, which need not be the period?"
        )
        return Slip(text) if right.mean() >= 0.3 else text
    if _right_without_b(data):
        return (
            "It is right when b = 0, so look at the constant term. Write out two "
            "steps by hand. Beware of dividing a number already reduced modulo m."
        )
    return (
        "Compare with a plain loop for k = 0 to 5. Keep to Python's integers, since "
        "NumPy's overflow."
    )


def _right_without_b(data: Data) -> bool:
    return bool(_right_landings(data, "near")[1:, 0].all())


def _lands(key: str, claim: str) -> Criterion:
    def near(data: Data) -> bool:
        # States have no order, so only exact ones count. Those of k = 2 take two steps.
        return _right_without_b(data) or bool(_right_landings(data, "near")[2].all())

    criterion = matches(
        key,
        lambda data: _landings(data, key),
        claim=claim,
        cause="",
        given=lambda data, i: f"from lcg_jump{list(_jumps(data, key))[i]}",
    )
    # The cause replaces that of matches, whose floats cannot hold these states.
    criterion = replace(criterion, cause=partial(_jump_cause, key), near=near)
    return unless_failed(f"{key} failure", criterion)


_LCG_JUMP = Exercise(
    "lcg-jump",
    "lcg_jump(a, b, m, seed, k)",
    _jump_probe,
    (
        _lands("near", "Short jumps land on the right state"),
        _lands("far", "Long jumps land on the right state"),
    ),
    _jump_setup,
)

_PAIRS, _EXTRA, _SHARE = 32, 20, 0.9
_SIGNS = {"short": 1, "swapped": -1}  # of the difference, in each order

_MOST_REPEATS = 0.1
"""Of 4,800 seeds drawn from a range of 100,000, 2.4% ± 0.2% are repeats."""

_SAME_STATES = Slip(
    "The same few states keep coming back. Do the seeds come from a small range? "
    "However large n is, the pairs must differ."
)


def _paired_setup(rng: Rng) -> Arrays:
    return {"scale": rng.uniform(1, 4), "shift": rng.uniform(3, 6)}


def _paired_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    scale, shift = float(inputs["scale"]), float(inputs["shift"])
    drawn: set[float] = set()
    starts: list[float] = []  # the different first draws of each short call

    # Only the first draw is shared. The two use different numbers of draws, so
    # streams that are matched just once drift apart. They are tried in both orders,
    # since a stream that goes on from the lighter one reuses the other's draws.
    def heavy(rng: Rng) -> float:
        return shift + scale * float(rng.random() + rng.random(_EXTRA).sum() / _EXTRA)

    def light(rng: Rng) -> float:
        drawn.add(u := float(rng.random()))
        return scale * _SHARE * u

    def short() -> Any:
        drawn.clear()
        result = solution(heavy, light, _PAIRS, rng)
        starts.extend(drawn)
        return result

    return {
        "short": replicate(short, 150),
        "starts": starts,
        "swapped": replicate(lambda: solution(light, heavy, _PAIRS, rng), 100),
        "long": replicate(lambda: solution(heavy, light, 16 * _PAIRS, rng), 3),
        "worked": simulates(partial(solution, heavy, light), rng),
    }


def _difference(data: Data) -> float:
    return float(data["shift"] + data["scale"] * (1 - _SHARE / 2))


def _repeated_pairs(data: Data) -> float:
    starts = data["starts"]
    return 1 - len(np.unique(starts)) / len(starts) if len(starts) else 0


def _fresh_pairs(data: Data, alpha: float) -> None:
    if (repeats := _repeated_pairs(data)) > _MOST_REPEATS:
        raise Mismatch(
            "new random numbers for every pair",
            f"that {repeats:.0%} of the pairs repeat an earlier call's",
        )


def _spread_without_pairing(data: Data) -> float:
    return float(data["scale"] * math.sqrt((1 + 1 / _EXTRA + _SHARE**2) / 12 / _PAIRS))


def _shared(data: Data, alpha: float) -> None:
    # Pairing leaves 0.18 of this spread, so the margin is over 20 standard errors.
    apart = _spread_without_pairing(data)
    # Reuse between pairs widens one order only, and is left to the next criteria.
    spread = min(data[key][:, 0].std() for key in ("short", "swapped"))
    if not spread < apart / 2:
        raise Mismatch(
            f"estimates that vary far less than the {apart:.2g} of separate draws",
            f"a spread of {spread:.2g}",
        )


def _both_are_near(data: Data, factor: float, tolerance: float) -> bool:
    """Say whether the estimates are near ``factor`` times the truth in both orders."""
    ratios = [
        sign * data[key][:, 0].mean() / _difference(data)
        for key, sign in _SIGNS.items()
    ]
    return bool(np.allclose(ratios, factor, rtol=tolerance, atol=0))


def _difference_cause(data: Data) -> str:
    if _both_are_near(data, -1, 0.02):
        return Slip("The sign is reversed. Subtract second from first.")
    for factor in (0.5, 2, _PAIRS / (_PAIRS - 1), (_PAIRS - 1) / _PAIRS):
        if _both_are_near(data, factor, 0.005):
            return Slip(
                f"The estimates are {factor:.3g} times the true value. Divide the sum "
                "of n differences by n."
            )
    if _repeated_pairs(data) > _MOST_REPEATS and _both_are_near(data, 1, 0.05):
        return _SAME_STATES
    return "Average the n differences, first minus second."


def _centered_in_both_orders() -> Criterion:
    """Swapping the simulations changes the sign, which no unrelated answer follows."""

    def in_order(key: str) -> Criterion:
        return centered(
            key,
            truth=lambda data: _SIGNS[key] * _difference(data),
            cause=_difference_cause,
            max_stderr=lambda data: 10 * _spread_without_pairing(data),
        )

    orders = [in_order(key) for key in _SIGNS]

    def test(data: Data, alpha: float) -> None:
        for order in orders:
            order.test(data, alpha / len(orders))

    return replace(
        orders[0],
        test=test,
        cause=_difference_cause,
        near=lambda data: _both_are_near(data, 1, 0.15),
    )


def _paired_honest(key: str, claim: str) -> Criterion:
    def cause(data: Data) -> str:
        if _repeated_pairs(data) > _MOST_REPEATS:
            return _SAME_STATES
        if stderr_ratio(data, key) > 1:
            return (
                "It is too large. The two results of a pair are not independent, so "
                "work with their difference, and find the error of an average of n."
            )
        return (
            "It is too small. Is it a variance? If not, do different pairs share "
            "random numbers? Either simulation may be the one that uses more."
        )

    return honest(key, cause=cause, claim=claim)


_PAIRED_DIFFERENCE = Exercise(
    "paired-difference",
    "paired_difference(first, second, n, rng)",
    _paired_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _centered_in_both_orders(),
        Criterion(
            "The two simulations share their random numbers",
            _shared,
            "Both must start from the same state in every pair, not just the first, "
            "and each pair needs a new state.",
            weight=3,
            side=True,
            essential=True,
        ),
        Criterion(
            "Each call runs new pairs",
            _fresh_pairs,
            _SAME_STATES,
            weight=0.5,
            side=True,
        ),
        _paired_honest("short", "The standard error matches the spread"),
        _paired_honest("swapped", "It does so with the simulations swapped"),
        improves("short", "long"),
    ),
    _paired_setup,
)

EXERCISES = (_LCG_DICE, _CYCLE_LENGTHS, _PAIRED_DIFFERENCE, _LCG_JUMP)

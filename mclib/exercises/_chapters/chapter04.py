"""Chapter 4: pseudo-random numbers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._core.arguments import Array, integer, show
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import (
    by_ratio,
    centered,
    honest,
    improves,
    matches,
    simulated,
    stderr_ratio,
    varies,
)
from ..effort import counted, peak_bytes, simulates
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers, replicate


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
    small, large, *borders = (
        numbers(
            solution(*row, _ROLLS),
            (_ROLLS,),
            f"n = {_ROLLS} rolls",
            "Return one roll for each of x_1 to x_n. The seed gives none.",
        )
        for row in inputs["generators"]
    )
    return {"small": small, "large": large, "borders": np.concatenate(borders)}


def _rolls(data: Data, row: int, start: int = 1) -> Array:
    a, b, m, seed = _generators(data)[row]
    states = (_state(a, b, m, seed, start + t) for t in range(_ROLLS))
    return np.array([6 * x // m + 1 for x in states])


def _dice_cause(data: Data) -> str:
    seen, right = data["small"], _rolls(data, 0)
    a, b, m, seed = _generators(data)[0]
    last_digits = [_state(a, b, m, seed, t + 1) % 6 for t in range(_ROLLS)]
    if (seen == right).all():
        return (
            "It is right for a small modulus, so digits are being lost. NumPy's "
            "integers overflow, and a float keeps only 53 bits."
        )
    if (seen == right - 1).all():
        return "Every roll is one too low. The faces run from 1 to 6."
    if (seen == _rolls(data, 0, start=0)).all():
        return "The rolls come one step late. The seed itself is not an output."
    if np.ptp(seen - last_digits) == 0:
        return "This is the remainder on division by 6. Use the size of x_t / m."
    return "Check the recurrence, and that each face takes exactly a sixth of [0, 1)."


def _border_rolls(data: Data) -> Array:
    rows = range(2, len(data["generators"]))
    return np.concatenate([_rolls(data, row) for row in rows])


def _border_case(data: Data, i: int) -> str:
    a, b, m, seed = _generators(data)[2 + i // _ROLLS]
    return f"for x_t = {_state(a, b, m, seed, 1 + i % _ROLLS)} and m = {m}"


def _border_cause(data: Data) -> str:
    if (data["small"] != _rolls(data, 0)).any():
        return _dice_cause(data)
    if (data["borders"] == _border_rolls(data))[: -5 * _ROLLS].all():
        return (
            "A float keeps only 53 bits, and NumPy's integers overflow. Find the face "
            "with Python's integers alone."
        )
    return (
        "Each face takes exactly a sixth of [0, 1), with its left end and without its "
        "right. The modulus need not be a multiple of 6."
    )


_LCG_DICE = Exercise(
    "lcg-dice",
    "lcg_dice(a, b, m, seed, n)",
    _dice_probe,
    (
        matches(
            "small",
            lambda data: _rolls(data, 0),
            claim="The rolls are right for a small modulus",
            cause=_dice_cause,
            given=lambda data, i: f"for roll {i + 1}",
        ),
        matches(
            "large",
            lambda data: _rolls(data, 1),
            claim="The rolls are right when products pass 2^64",
            cause=_dice_cause,
            given=lambda data, i: f"for roll {i + 1}",
        ),
        matches(
            "borders",
            _border_rolls,
            claim="The rolls are right at the borders between faces",
            cause=_border_cause,
            given=_border_case,
        ),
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
    def call(i: int, offset: int = 0) -> Any:
        labels = [offset + x for x in inputs["labels"].tolist()]
        step = _limited_step(inputs["tables"][i], labels)
        return solution(step, labels[inputs["seeds"][i]])

    results = [call(i) for i in range(len(inputs["seeds"]) - 1)]
    try:
        results.append(call(-1, _BEYOND))
    except OverflowError:
        raise Malformed(
            "an answer for states past 2^100", "an OverflowError", _ANY_SIZE
        ) from None
    found = [numbers(r, (2,), "two numbers, (lead_in, period)") for r in results]
    return dict(zip(("lead_in", "period"), np.transpose(found), strict=True))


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
    if np.equal(seen, (lead_in, period))[:, :-1].all():
        return _ANY_SIZE
    if (seen[0][-2], seen[1][-2]) == (1, 0):
        return "A state may be 0. Does your record of the states start as zeros?"
    if np.array_equal(seen, (period, lead_in)):
        return "The two numbers are swapped. The lead-in comes first."
    if (seen[1] == lead_in + period).all():
        return "This period counts every state visited, even those before the cycle."
    if np.abs(np.subtract(seen, (lead_in, period))).max() == 1:
        return (
            "A count is off by one. The seed is x_0, and a seed that maps to itself "
            "has lead-in 0 and period 1."
        )
    if (seen[1] > 0).all() and (seen[1] % period == 0).all():
        return (
            "Two equal states lie on the cycle, but they need not mark its start, "
            "and they may be several laps apart."
        )
    return "Find the first state that comes a second time, and note both its times."


def _cycle_case(data: Data, i: int) -> str:
    if (states := _cycles(data)[:, i].sum()) == 1:
        return "for a seed that maps to itself"
    size = ", each past 2^100" if i == len(data["seeds"]) - 1 else ""
    return f"for a seed that leads to {states} states in all{size}"


_CYCLE_LENGTHS = Exercise(
    "cycle-lengths",
    "cycle_lengths(step, seed)",
    _cycle_probe,
    (
        matches(
            "lead_in",
            lambda data: _cycles(data)[0],
            claim="The lead-in is right",
            cause=_cycle_cause,
            given=_cycle_case,
        ),
        matches(
            "period",
            lambda data: _cycles(data)[1],
            claim="The period is right",
            cause=_cycle_cause,
            given=_cycle_case,
        ),
    ),
    _cycle_setup,
)

_LINES, _BYTES = 100_000, 1_000_000  # what one call may use
_MODERATE = 130_000  # at this k, a line or 8 bytes for each step is too much
_NEAR = 12  # this many of the jumps are short


def _jump_setup(rng: Rng) -> Arrays:
    def large() -> int:
        return int(rng.integers(2**60, 2**61))

    # In the last two, a - 1 has no inverse modulo m.
    rows = [
        [large(), 0, 2**61 - 1, large() // 2],
        [large(), large(), 2 * large() + 1, large()],
        [4 * large() + 1, 2 * large() + 1, 2**63, large()],
        [1, large(), 2 * large(), large()],
    ]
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


def _exact_state(result: Any, m: int) -> int:
    """Convert without passing through a float, which would lose the low bits."""
    expected = "one integer from 0 to m - 1"
    if isinstance(result, list | tuple | np.ndarray):
        entries = np.array(result, dtype=object).ravel()
        result = entries[0] if len(entries) == 1 else result
    if result is None:
        raise Malformed(expected, "None", "Is the return statement missing?")
    if isinstance(result, float | np.floating):
        cause = "A float keeps only 53 bits. Look for a / where // belongs."
        raise Malformed(expected, f"the float {show(result)}", cause)
    try:
        state = integer(result, "")
    except (TypeError, ValueError):
        raise Malformed(expected, show(result)) from None
    if not 0 <= state < m:
        seen = "a negative one" if state < 0 else "one of m or more"
        raise Malformed(expected, seen, "Reduce the result modulo m.")
    return state


def _jump_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    # The short jumps come first and are not counted, so imports cost nothing.
    near = [_exact_state(solution(*g, k), g[2]) for *g, k in _jumps(inputs, "near")]
    for generator in _generators(inputs):
        _screen(solution, generator)
    far = [
        _exact_state(_counted(solution, *g, k), g[2]) for *g, k in _jumps(inputs, "far")
    ]
    return {"near": np.array(near, np.uint64), "far": np.array(far, np.uint64)}


def _jumps(data: Data, key: str) -> Iterator[tuple[int, ...]]:
    """Yield the arguments of each call whose result is in ``data[key]``."""
    steps = data["k"][:_NEAR] if key == "near" else data["k"][_NEAR:]
    return ((*g, k) for k in steps.tolist() for g in _generators(data))


def _landings(data: Data, key: str, extra: int = 0) -> Array:
    states = [
        _state(a, b, m, x, max(k + extra, 0)) for a, b, m, x, k in _jumps(data, key)
    ]
    return np.array(states, dtype=np.uint64)


def _jump_cause(data: Data) -> str:
    cases = len(data["generators"])
    right = (data["near"] == _landings(data, "near")).reshape(-1, cases)
    if right.all():
        return (
            "Short jumps are right. Does k, or a product, pass through a float? Is k "
            "cut short, or reduced modulo m, which need not be the period?"
        )
    if right[1:].all():
        return "Only k = 0 is wrong. A jump of no steps stays at the seed."
    if any((data["near"] == _landings(data, "near", e))[cases:].all() for e in (-1, 1)):
        return "The jump is off by one step. The seed is x_0."
    if right[:, :-1].all():
        return "It fails only for a = 1, where each step just adds b."
    if right[:, 0].all():
        return (
            "It is right when b = 0, so look at the constant term. Write out two "
            "steps by hand. Beware of dividing a number already reduced modulo m."
        )
    return (
        "Compare with a plain loop for k = 0 to 5. Keep to Python's integers, since "
        "NumPy's overflow."
    )


def _lands(key: str, claim: str) -> Criterion:
    return matches(
        key,
        lambda data: _landings(data, key),
        claim=claim,
        cause=_jump_cause,
        given=lambda data, i: f"from lcg_jump{list(_jumps(data, key))[i]}",
    )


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


def _fresh_pairs(data: Data, alpha: float) -> None:
    # Of 4,800 seeds drawn from a range of 100,000, 2.4% ± 0.2% are repeats.
    starts = data["starts"]
    if (repeats := len(starts) - len(np.unique(starts))) > 0.1 * len(starts):
        raise Mismatch(
            "new random numbers for every pair",
            f"that {repeats / len(starts):.0%} of the pairs repeat an earlier call's",
        )


def _shared(data: Data, alpha: float) -> None:
    # Pairing leaves 0.18 of this spread, so the margin is over 20 standard errors.
    apart = data["scale"] * math.sqrt((1 + 1 / _EXTRA + _SHARE**2) / 12 / _PAIRS)
    # Reuse between pairs widens one order only, and is left to the next criteria.
    spread = min(data[key][:, 0].std() for key in ("short", "swapped"))
    if not spread < apart / 2:
        raise Mismatch(
            f"estimates that vary far less than the {apart:.2g} of separate draws",
            f"a spread of {spread:.2g}",
        )


def _paired_honest(key: str, claim: str) -> Criterion:
    def cause(data: Data) -> str:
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
        Criterion(
            "Each call runs new pairs",
            _fresh_pairs,
            "The same few states keep coming back. Do the seeds come from a small "
            "range? However large n is, the pairs must differ.",
            gate=True,
        ),
        centered(
            "short",
            truth=_difference,
            cause=by_ratio(
                lambda data: data["short"][:, 0].mean() / _difference(data),
                {-1: "The sign is reversed. Subtract second from first."},
                "Average the n differences, first minus second.",
            ),
        ),
        Criterion(
            "The two simulations share their random numbers",
            _shared,
            "Both must start from the same state in every pair, not just the first, "
            "and each pair needs a new state.",
            weight=3,
        ),
        _paired_honest("short", "The standard error matches the spread"),
        _paired_honest("swapped", "It does so with the simulations swapped"),
        improves("short", "long"),
    ),
    _paired_setup,
)

EXERCISES = (_LCG_DICE, _CYCLE_LENGTHS, _PAIRED_DIFFERENCE, _LCG_JUMP)

"""All that passes from a solution's process to the judge, as plain arrays."""

from dataclasses import dataclass, field

import numpy as np

from .._core.arguments import Array
from .criterion import Data
from .input_use import InputUse
from .report import Finding

_USE, _SLIPS, _MENDED = "~input use", "~slips", "~mended "
_LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Evidence:
    """The probe's arrays, and what else was learned from running the solution."""

    outputs: Data  # empty if the solution could be probed only once it was mended
    use: InputUse = InputUse.USED
    mended: Data = field(default_factory=dict)  # the arrays with the slips mended
    slips: tuple[Finding, ...] = ()

    def arrays(self) -> dict[str, Array]:
        """Return the probe's arrays, with the rest under names that begin with ~."""
        arrays = {**self.outputs, **{_MENDED + k: v for k, v in self.mended.items()}}
        if self.use:
            arrays[_USE] = np.array(int(self.use))
        if self.slips:
            texts = [
                t for s in self.slips for t in (s.claim, s.expected, s.seen, s.cause)
            ]
            encoded = "\0".join(t.replace("\0", "") for t in texts).encode(
                errors="replace"
            )
            arrays[_SLIPS] = np.frombuffer(encoded, np.uint8)
        return arrays

    @classmethod
    def of(cls, arrays: Data) -> "Evidence":
        """Read what ``arrays`` wrote, or a probe's arrays alone."""
        outputs = {k: v for k, v in arrays.items() if not k.startswith("~")}
        use = InputUse(int(arrays.get(_USE, 0)))
        if _SLIPS not in arrays:
            return cls(outputs, use)
        mended = {
            name.removeprefix(_MENDED): array
            for name, array in arrays.items()
            if name.startswith(_MENDED)
        }
        text = arrays[_SLIPS].tobytes().decode(errors="replace")
        parts = [part[:_LONGEST_TEXT] for part in text.split("\0")[:8]]
        slips = (
            Finding(parts[i], False, *parts[i + 1 : i + 4])
            for i in range(0, len(parts), 4)
        )
        return cls(outputs, use, mended, tuple(slips))

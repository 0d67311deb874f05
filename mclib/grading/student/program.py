"""Choosing the statements that a function depends on, so that no others need run."""

import builtins
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from .cells import Cell
from .parsing import Broken, Parsed, Written, describe, pieces
from .statements import Statement, analyze

_LOOKS_LIKE_CODE = re.compile(r"^\s*(def |import |from \w|\w+ *=)", re.MULTILINE)
_FENCE = re.compile(r"^\s*(```|~~~).*$", re.MULTILINE)


class Program:
    """The statements of some cells, in order.

    Calls to the functions named in ``answers`` are taken to be experiments, which
    nothing depends on unless it uses their results. The ``given`` cells come first,
    and may supply anything but an answer, since an instructor may have worked in them.
    """

    def __init__(
        self,
        cells: Sequence[Cell],
        answers: Collection[str] = (),
        given: Sequence[Cell] = (),
    ) -> None:
        self.statements: list[Statement] = []
        self.broken: list[tuple[str, Broken]] = []
        self.files: dict[str, str] = {}
        self.dormant: set[Statement] = set()  # in cells that are not marked as code
        for cell in given:
            self._add(cell)
        self.statements = [
            s
            for s in self.statements
            if s.is_placeholder or s.binds.isdisjoint(answers)
        ]
        for cell in cells:
            self._add(cell)
        self.at = {statement: i for i, statement in enumerate(self.statements)}
        modules = {name for s in self.statements if s.is_import for name in s.binds}
        self._spread_effects(answers, modules)
        self._aliases: dict[str, set[str]] = {}
        for names in (names - modules for s in self.statements for names in s.joins):
            group = names.union(*(self._aliases.get(name, ()) for name in names))
            self._aliases |= dict.fromkeys(group, group)
        self._writers = self._index()

    def definitions(self, name: str) -> list[Statement]:
        """Return the statements that set ``name``, other than untouched starters."""
        writers = self._writers.get(name, [])
        return [s for s in writers if name in s.binds and not s.is_placeholder]

    def checkpoint(self, name: str) -> int:
        """Return the place at which the student tried their last version of a function.

        That is its last check, or else its first use, or else the end of its cell.
        """
        found = self.definitions(name)
        found = [s for s in found if s.is_definition] or found
        if not found:
            return len(self.statements)
        start = self.at[found[-1]] + 1
        later = self.statements[start:]
        checks = [
            s for s in later if any(c == "check" and name in a for c, a in s.calls)
        ]
        uses = [s for s in later if any(c == name for c, _ in s.calls)]
        other_cells = [s for s in later if s.label != found[-1].label]
        first = next(iter(checks[-1:] + uses + other_cells), None)
        return self.at[first] if first else len(self.statements)

    def needed(self, name: str, end: int, *, thorough: bool = False) -> list[Statement]:
        """Return what ``name`` depends on, when it is called at the place ``end``.

        With ``thorough``, keep even the assignments that later ones should replace,
        and whatever changes an object under another of its names.
        """
        todo, seen = [(name, end)], set()
        chosen: set[Statement] = set()

        def choose(statements: Iterable[Statement], place: int) -> None:
            for s in statements:
                chosen.add(s)
                todo.extend((used, self.at[s]) for used in s.reads)
                todo.extend((used, at) for used in s.defers for at in (place, end))

        choose((s for s in self.statements if s.always and s not in self.dormant), end)
        while todo:
            if (wanted := todo.pop()) not in seen:
                seen.add(wanted)
                choose(self._in_force(*wanted, thorough), wanted[1])
                if thorough:
                    choose(self._through_aliases(*wanted), wanted[1])
        return sorted(chosen, key=self.at.__getitem__)

    def _in_force(self, name: str, place: int, thorough: bool) -> list[Statement]:
        """Return the statements that give ``name`` its value at a place."""
        writers, found = self._writers.get(name, []), []
        for s in reversed([s for s in writers if self.at[s] < place]):
            found.append(s)
            if name in s.settles and (s.is_import or s.is_definition or not thorough):
                return found
        if any(name in s.binds for s in found) or hasattr(builtins, name):
            return found
        # Its cell may have been moved down. Take the first value that it gets there.
        later = [s for s in writers if self.at[s] >= place]
        resets = [i for i, s in enumerate(later) if name in s.settles]
        return found + (later[: resets[1]] if len(resets) > 1 else later)

    def _through_aliases(self, name: str, place: int) -> Iterator[Statement]:
        """Yield the statements that may change an object under another name."""
        for alias in self._aliases.get(name, set()) - {name}:
            for s in self._writers.get(alias, []):
                if alias in s.changes and self.at[s] < place:
                    yield s

    def _add(self, cell: Cell) -> None:
        source = cell.source if cell.is_code else _FENCE.sub("", cell.source)
        if not (cell.is_code or _LOOKS_LIKE_CODE.search(source)):
            return
        for piece in pieces(source, magics=cell.is_code):
            if isinstance(piece, Parsed):
                try:
                    self.statements.append(analyze(piece, cell.label))
                except (SyntaxError, ValueError, RecursionError) as error:
                    start = piece.source.split("\n")[piece.node.lineno - 1]
                    piece = Broken(start, describe(error))
                else:
                    if not cell.is_code:
                        self.dormant.add(self.statements[-1])
            if isinstance(piece, Written):
                if not piece.appends:
                    self.files[piece.name] = piece.text
                elif piece.name in self.files:  # any other may have been handed in
                    self.files[piece.name] += piece.text
            elif isinstance(piece, Broken) and cell.is_code:
                self.broken.append((cell.label, piece))

    def _spread_effects(self, answers: Collection[str], modules: set[str]) -> None:
        """Charge each statement with what the functions that it calls may change."""
        functions = defaultdict(list)
        for s in self.statements:
            if s.defers or s.alters_arguments:
                for name in s.binds - set(answers):
                    functions[name].append(s)
        for s in self.statements:
            s.changes |= s.acts_on - modules
            for callee, passed in s.calls:
                if any(f.alters_arguments for f in functions.get(callee, [])):
                    s.changes |= passed - set(answers)
                todo, seen = [callee], {callee}
                while todo:
                    for function in functions.get(todo.pop(), []):
                        s.changes |= function.effects - modules
                        todo += function.defers - seen
                        seen |= function.defers

    def _index(self) -> dict[str, list[Statement]]:
        """List each name's writers. Prose stands in where no code sets the name."""
        live, dormant = (defaultdict[str, list[Statement]](list) for _ in range(2))
        for s in self.statements:
            if not s.is_placeholder:
                for name in s.binds | s.changes:
                    (dormant if s in self.dormant else live)[name].append(s)
        for name, statements in dormant.items():
            is_set = any(name in s.binds for s in live[name])
            if not (is_set or hasattr(builtins, name)):
                live[name] = sorted(live[name] + statements, key=self.at.__getitem__)
        for s in self.statements:  # an unwritten helper should say so when it is called
            if s.is_placeholder and s not in self.dormant:
                for name in s.binds - live.keys():
                    live[name] = [s]
        return dict(live)

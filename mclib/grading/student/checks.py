"""Finding the calls of ``mc.check`` in a student's code, without running it."""

import ast

from .program import Program

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


class Checks:
    """Which function each call checks, where the call spells that out."""

    def __init__(self, program: Program) -> None:
        self._program = program
        # For an exercise's id, the global names passed with it. Any other is "".
        self._checked: dict[str, set[str]] = {}
        self._has_unclear_use = any("check" in b.text for _, b in program.broken)
        for statement in program.statements:
            if "check" in statement.source and statement not in program.dormant:
                self._add(list(ast.walk(statement.node)))

    def are_all_of(self, exercise_id: str, name: str) -> bool:
        """Say whether an exercise is sure to be checked only with ``name``."""
        checked = self._checked.get(exercise_id, set())
        return not self._has_unclear_use and checked <= {name}

    def may_check_another(self, exercise_id: str, name: str) -> bool:
        """Say whether an exercise seems to be checked with another function."""
        if self.are_all_of(exercise_id, name):
            return False
        if self._checked.get(exercise_id) == {name}:
            return False
        sources = {statement.source for statement in self._program.statements}
        quoted = (f'"{exercise_id}"', f"'{exercise_id}'")
        return any(text in source for source in sources for text in quoted)

    def _add(self, nodes: list[ast.AST]) -> None:
        has_scope = any(isinstance(n, (*_SCOPES, ast.comprehension)) for n in nodes)
        unexplained = 0  # mentions of check, less the calls that give an id
        for node in nodes:
            unexplained += _mentions_check(node)
            match node:
                case ast.Call(callee, [ast.Constant(str(exercise_id)), function, *_]):
                    if _mentions_check(callee):
                        unexplained -= 1
                        name = "" if has_scope else getattr(function, "id", "")
                        self._checked.setdefault(exercise_id, set()).add(name)
        self._has_unclear_use |= unexplained > 0


def _mentions_check(node: ast.AST) -> bool:
    match node:
        case ast.Name("check") | ast.Attribute(attr="check") | ast.Constant("check"):
            return True
        case ast.alias("check", str()):
            return True
    return False

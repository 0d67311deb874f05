"""Telling syntax from a later version of Python apart from a mistake."""

import ast
import re
import sys
import warnings

_STRING_OR_COMMENT = re.compile(r"#.*|(?:\b([A-Za-z]{1,2}))?(\"\"\"|'''|\"|')")
# For each version, what it added, and older syntax to put in its place.
_ADDITIONS = (
    ((3, 12), r"(?m)^(\s*)type +(\w+)(\[.*?\])? *=", r"\1\2 ="),
    ((3, 12), r"\b((?:def|class) +\w+)\[.*?\](?= *[(:])", r"\1"),
    ((3, 14), r"(?m)^(\s*except\*? +)([\w.]+(?: *, *[\w.]+)+) *:", r"\1(\2):"),
)


def needs_newer_python(source: str) -> str:
    """Return the later version in which some invalid code is valid, or else ""."""
    versions: list[tuple[int, int]] = []
    try:
        older = _without_strings(source, versions)
        for version, pattern, replacement in _ADDITIONS:
            older, count = re.subn(pattern, replacement, older)
            versions += [version] * count
        with warnings.catch_warnings(action="ignore"):
            ast.parse(re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", older))  # less any magics
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ""
    if not versions or max(versions) <= sys.version_info[:2]:
        return ""
    return ".".join(map(str, max(versions)))


def _without_strings(source: str, versions: list[tuple[int, int]]) -> str:
    """Empty every string, and add the versions that any of them need."""
    parts, at = [], 0
    while found := _STRING_OR_COMMENT.search(source, at):
        parts.append(source[at : found.start()])
        if found[2]:
            parts.append('""')
        at = _end_of_string(found, versions) if found[2] else found.end()
    return "".join(parts) + source[at:]


def _end_of_string(opening: re.Match[str], versions: list[tuple[int, int]]) -> int:
    source, at = opening.string, opening.end()
    prefix, quote = (opening[1] or "").lower(), opening[2]
    has_fields = prefix in ("f", "fr", "rf", "t", "tr", "rt")
    if has_fields and "t" in prefix:
        versions.append((3, 14))
    while not source.startswith(quote, at):
        if at >= len(source) or (source[at] == "\n" and len(quote) == 1):
            raise SyntaxError("unterminated string")
        if re.match(r"\\[^{]|\{\{", source[at : at + 2]):
            at += 2
        elif has_fields and source[at] == "{":
            end = _end_of_field(source, at + 1, versions)
            barred_before = [quote, "\\", "\n"] if len(quote) == 1 else [quote, "\\"]
            if any(text in source[at:end] for text in barred_before):
                versions.append((3, 12))  # PEP 701
            at = end
        else:
            at += 1
    return at + len(quote)


def _end_of_field(source: str, at: int, versions: list[tuple[int, int]]) -> int:
    """Return the place after the brace that closes a replacement field."""
    depth = 1
    while depth:
        if at >= len(source):
            raise SyntaxError("unterminated field")
        if (found := _STRING_OR_COMMENT.match(source, at)) and found[2]:
            at = _end_of_string(found, versions)
        else:
            depth += {"{": 1, "}": -1}.get(source[at], 0)
            at += 1
    return at

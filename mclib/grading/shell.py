"""IPython, set up to run a notebook's cells in a confined process."""

import asyncio
import os
import re
import selectors
import sys
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from types import CodeType
from typing import Any

from IPython.core.interactiveshell import ExecutionResult, InteractiveShell
from IPython.utils.text import SList
from traitlets.config import Config

from . import file_commands

Execute = Callable[[], Awaitable[BaseException | None]]
"""Runs one statement, and returns the error that it raised, if any."""

Supervisor = Callable[[int, Execute], Awaitable[bool]]
"""Given a statement's line, may run it, and says whether its cell must stop there."""


class _Selector(selectors.SelectSelector):
    """Never waits long, since another thread has no socket to wake the loop by."""

    def select(self, timeout: float | None = None) -> Any:
        return super().select(0.02 if timeout is None else min(timeout, 0.02))


class _EventLoop(asyncio.SelectorEventLoop):
    """A loop without the pair of sockets that a confined process cannot open."""

    _csock = None

    def __init__(self) -> None:
        super().__init__(_Selector())

    def _make_self_pipe(self) -> None:
        pass

    _close_self_pipe = _make_self_pipe


class Shell(InteractiveShell):
    """Behaves as a Jupyter kernel does, but shows nothing and starts no program."""

    supervisor: Supervisor
    home: Path
    skipped_command = ""  # the first one that needed a shell

    @classmethod
    def start(cls, supervisor: Supervisor) -> "Shell":
        """Make the shell that ``get_ipython()`` returns, in the current folder."""
        os.environ["MPLBACKEND"] = "Agg"
        config = Config({"HistoryManager": {"enabled": False}})
        home = tempfile.mkdtemp(prefix=".ipython-", dir=os.getcwd())
        shell = cls.instance(config=config, ipython_dir=home)
        shell.supervisor, shell.home = supervisor, Path.cwd()
        vars(os)["system"] = shell._os_system
        for module in (asyncio, asyncio.events):
            vars(module)["new_event_loop"] = _EventLoop
        loop = _EventLoop()  # for top-level await
        asyncio.set_event_loop(loop)
        shell.loop_runner = loop.run_until_complete
        shell._replace_magics()
        shell.events.register("post_execute", _close_figures)
        return shell

    def _replace_magics(self) -> None:
        register: Any = self.register_magic_function
        find: Any = self.find_line_magic
        register(_run_once(find("timeit")), "line_cell", "timeit")
        for name in ("bash", "sh"):
            register(lambda line, cell: self._discard_output(cell), "cell", name)

    async def run_code(
        self, code_obj: CodeType, result: Any = None, *, async_: bool = False
    ) -> bool:
        """Hand each top-level statement to the supervisor."""
        run = super().run_code

        async def execute() -> BaseException | None:
            own = ExecutionResult(None)  # type: ignore[no-untyped-call]
            await run(code_obj, own, async_=async_)  # type: ignore[no-untyped-call]
            return own.error_in_exec

        line = min((n for _, _, n in code_obj.co_lines() if n), default=1)
        return await self.supervisor(line, execute)

    def enable_matplotlib(self, gui: Any = None) -> tuple[None, str]:
        """Keep the backend that needs no screen."""
        return None, "agg"

    def system(self, cmd: str) -> None:
        """Carry out a line such as ``!mkdir data``."""
        self._discard_output(self.var_expand(cmd, depth=1))  # type: ignore[no-untyped-call]

    def getoutput(self, cmd: str, split: bool = True, depth: int = 0) -> SList | str:
        """Carry out a line such as ``files = !ls``."""
        printed = self._run_commands(self.var_expand(cmd, depth=depth + 1))  # type: ignore[no-untyped-call]
        return SList(printed.splitlines()) if split else printed

    def _os_system(self, command: str) -> int:
        """Stand in for ``os.system``, and report success."""
        self._run_commands(command)
        return 0

    def _discard_output(self, script: str) -> None:
        self._run_commands(script)

    def _run_commands(self, script: str) -> str:
        try:
            return file_commands.run(script, self.home)
        except file_commands.NeedsAShell:
            self.skipped_command = self.skipped_command or script.strip()[:200]
            return ""

    def _do_nothing(self, *args: Any, **kwargs: Any) -> None:
        pass

    showtraceback = showsyntaxerror = enable_gui = ask_exit = _do_nothing


def _run_once(magic: Any) -> Any:
    """Have ``timeit`` run its code once, unless it is told how often."""

    def timeit(line: str, *args: Any, **kwargs: Any) -> Any:
        options = re.match(r"(\s*-[a-z]+\s*\d*)*", line)
        given = options[0] if options else ""
        if "n" not in given:
            line = f"-n1 {line}" if "r" in given else f"-n1 -r1 {line}"
        return magic(line, *args, **kwargs)

    vars(timeit).update(vars(magic.__func__))  # the marks that IPython looks for
    return timeit


def _close_figures() -> None:
    """Close a cell's figures, as Jupyter's inline backend does."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")

"""Pools of workers for a process that may start no other: they do each task in turn."""

import concurrent.futures
import copy
import functools
import multiprocessing.pool
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import Any

Task = Callable[..., Any]


def install() -> None:
    """Replace the standard library's pools, and keep joblib from making its own."""
    os.environ["JOBLIB_MULTIPROCESSING"] = "0"
    vars(concurrent.futures)["ProcessPoolExecutor"] = _Executor
    # A ThreadPool needs a semaphore, which is a file outside the answer's folder.
    vars(multiprocessing.pool).update(Pool=_ProcessPool, ThreadPool=_ThreadPool)


class _Result(Future[Any]):
    """A finished task, with the methods of multiprocessing's ``AsyncResult`` too."""

    def __init__(self, task: Callable[[], Any], callback: Task | None = None) -> None:
        super().__init__()
        try:
            self.set_result(task())
        except Exception as error:
            self.set_exception(error)
        if callback and self.successful():
            callback(self.result())

    def successful(self) -> bool:
        return self.exception() is None

    get, wait, ready = Future.result, Future.exception, Future.done


class _Executor(concurrent.futures.Executor):
    """Stands in for a ``ProcessPoolExecutor``."""

    def __init__(
        self,
        max_workers: object = None,
        mp_context: object = None,
        initializer: Task | None = None,
        initargs: Iterable[Any] = (),
        **options: object,
    ) -> None:
        self._pool = _ProcessPool(max_workers, initializer, initargs)

    def submit(self, fn: Task, /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._pool.apply_async(fn, args, kwargs)


def _asynchronous(method: Task) -> Task:
    def start(
        *args: Any,
        callback: Task | None = None,
        error_callback: Any = None,
        **rest: Any,
    ) -> _Result:
        return _Result(functools.partial(method, *args, **rest), callback)

    return start


class _ThreadPool:
    """Stands in for a ``multiprocessing.pool.ThreadPool``."""

    def __init__(
        self,
        processes: object = None,
        initializer: Task | None = None,
        initargs: Iterable[Any] = (),
        *others: object,
        **options: object,
    ) -> None:
        if initializer:
            initializer(*initargs)

    def _sent(self, arguments: Any) -> Any:
        return arguments

    def apply(
        self, func: Task, args: Iterable[Any] = (), kwds: Mapping[str, Any] = {}
    ) -> Any:
        args, kwds = self._sent((args, kwds))
        return func(*args, **kwds)

    def starmap(
        self, func: Task, iterable: Iterable[Any], chunksize: object = None
    ) -> list[Any]:
        return [self.apply(func, args) for args in iterable]

    def imap(
        self, func: Task, iterable: Iterable[Any], chunksize: object = None
    ) -> Iterator[Any]:
        return iter(self.map(func, iterable))

    def map(
        self, func: Task, iterable: Iterable[Any], chunksize: object = None
    ) -> list[Any]:
        return self.starmap(func, zip(iterable))

    def __enter__(self) -> "_ThreadPool":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    imap_unordered = imap
    close = join = terminate = __exit__
    apply_async: Callable[..., _Result] = _asynchronous(apply)
    map_async, starmap_async = _asynchronous(map), _asynchronous(starmap)


class _ProcessPool(_ThreadPool):
    """Stands in for a ``multiprocessing.Pool``, whose tasks get copies of arguments."""

    def _sent(self, arguments: Any) -> Any:
        return copy.deepcopy(arguments)

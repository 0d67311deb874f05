"""Confining a Linux process to the system calls that computing needs.

Landlock alone leaves UDP, signals, new processes and a file's permissions open.
"""

import ctypes
import errno
import os
from functools import cache

_HARMLESS = """
read write readv writev pread64 pwrite64 creat close close_range lseek
stat fstat lstat newfstatat statx statfs fstatfs access faccessat faccessat2 getdents
getdents64 getcwd chdir fchdir readlink readlinkat mkdir mkdirat rmdir unlink unlinkat
rename renameat renameat2 ftruncate fsync fdatasync flock dup dup2 dup3 pipe pipe2
umask mmap munmap mremap mprotect brk madvise msync membarrier futex set_robust_list
set_tid_address rseq arch_prctl rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack
restart_syscall alarm setitimer getitimer pause nanosleep clock_nanosleep clock_gettime
clock_getres gettimeofday time times getrusage poll ppoll select pselect6 getpid gettid
getppid getuid geteuid getgid getegid uname sysinfo getrandom getrlimit getcpu
sched_yield sched_getaffinity exit exit_group
"""
_REFUSED = "socket socketpair fork vfork execve execveat"

# From seccomp.h, linux/sched.h and fcntl.h.
_ALLOW, _FAIL = 0x7FFF0000, 0x00050000
_LESS, _EQUAL, _MASKED = 2, 4, 7
_CLONE_THREAD = 0x10000
_ACCESS_MODE = 3


class _Test(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("comparison", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


@cache
def prepare() -> ctypes.CDLL:
    """Load libseccomp, or raise OSError."""
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    return library


def restrict() -> None:
    """Filter this process's system calls for good, or raise OSError."""
    import fcntl
    import termios

    library, me = prepare(), os.getpid()
    # "Not implemented" makes the C library fall back on the older calls listed here.
    rules = ctypes.c_void_p(library.seccomp_init(_FAIL | errno.ENOSYS))

    def add(action: int, name: str, *tests: _Test) -> None:
        number = library.seccomp_syscall_resolve_name(name.encode())
        if number >= 0:  # otherwise this architecture lacks it
            array = (_Test * len(tests))(*tests)
            _check(
                library.seccomp_rule_add_array(rules, action, number, len(tests), array)
            )

    for name in _HARMLESS.split():
        add(_ALLOW, name)
    for name in _REFUSED.split():
        add(_FAIL | errno.EPERM, name)
    # Before its version 3, Landlock stops truncation only as a part of opening a file
    # for writing. So O_TRUNC needs a mode that writes, and the list above leaves out
    # truncate and openat2. creat opens for writing, and ftruncate needs such a file.
    mask = os.O_TRUNC | _ACCESS_MODE
    for name, flags in (("open", 1), ("openat", 2)):
        add(_ALLOW, name, _Test(flags, _MASKED, os.O_TRUNC, 0))
        for mode in range(_ACCESS_MODE + 1):
            writes = mode in (os.O_WRONLY, os.O_RDWR)
            action = _ALLOW if writes else _FAIL | errno.EPERM
            add(action, name, _Test(flags, _MASKED, mask, os.O_TRUNC | mode))
    add(_ALLOW, "clone", _Test(0, _MASKED, _CLONE_THREAD, _CLONE_THREAD))
    add(_FAIL | errno.EPERM, "clone", _Test(0, _MASKED, _CLONE_THREAD, 0))
    for name, process in (("kill", me), ("tgkill", me), ("prlimit64", 0)):
        add(_ALLOW, name, _Test(0, _EQUAL, process))
    # The higher commands of fcntl can aim a signal at another process.
    add(_ALLOW, "fcntl", _Test(1, _LESS, fcntl.F_SETOWN))
    add(_ALLOW, "fcntl", _Test(1, _EQUAL, fcntl.F_DUPFD_CLOEXEC))
    for request in (termios.FIOCLEX, termios.FIONCLEX, termios.FIONBIO):
        add(_ALLOW, "ioctl", _Test(1, _EQUAL, request))
    _check(library.seccomp_load(rules))


def _check(result: int) -> None:
    if result < 0:
        raise OSError(-result, os.strerror(-result))

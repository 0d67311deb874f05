"""Stand-ins for plots, widgets and self-checks, so that they cost no time."""

import builtins
import dis
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

_MODULES = (
    *("matplotlib", "mpl_toolkits", "pylab", "seaborn", "plotly"),
    *("IPython", "ipywidgets", "mclib.plots"),
)
_OPERATORS = "add sub mul truediv floordiv mod pow matmul and or lt le gt ge"
_STARRED = "figure subplots plot hist scatter show title xlabel ylabel legend grid"


class Inert:
    """Takes any use, and gives itself back. It never turns into a number."""

    def _absorb(self, *args: Any, **kwargs: Any) -> Any:
        return self

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        pass

    def __mro_entries__(self, bases: object) -> tuple[type]:
        return (Inert,)  # a library may derive its own widgets

    def hist(self, x: Any = (), bins: Any = 10, *args: Any, **style: Any) -> Any:
        """Draw nothing, but return the counts and edges, which code does use."""
        options = {k: style[k] for k in ("range", "density", "weights") if k in style}
        try:
            counts, edges = np.histogram(x, bins, *args, **options)
        except (TypeError, ValueError):
            return self
        return counts.astype(float), edges, self

    __call__ = __getitem__ = __setitem__ = __setattr__ = __neg__ = __abs__ = _absorb
    __enter__ = __array_ufunc__ = __array_function__ = _absorb

    def __exit__(self, *error: object) -> None:
        return None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __iter__(self) -> Iterator[Any]:
        # As in "fig, (left, right) = plt.subplots(1, 2)": give as many as are wanted.
        caller = sys._getframe(1)
        operation, wanted = caller.f_code.co_code[caller.f_lasti : caller.f_lasti + 2]
        unpacks = dis.opname[operation].startswith("UNPACK_")
        return iter([self] * (wanted if unpacks else 0))

    def __format__(self, spec: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return "part of a plot (none is drawn)"


for _name in _OPERATORS.split():
    setattr(Inert, f"__{_name}__", Inert._absorb)
    setattr(Inert, f"__r{_name}__", Inert._absorb)

INERT: Any = Inert()


class _Importer:
    """Makes a module of inert objects for each of ``_MODULES``."""

    is_fallback = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if self.is_fallback and path:  # a real package must say what it lacks
            return None
        if any(f"{name}.".startswith(f"{module}.") for module in _MODULES):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = {name: getattr(INERT, name) for name in _STARRED.split()}
        if module.__name__.endswith("pylab"):  # it passes on NumPy's names too
            for part in (np, np.fft, np.random, np.linalg):
                names |= {name: getattr(part, name) for name in part.__all__}
            names |= {"np": np, "plt": INERT}
            names = {k: v for k, v in names.items() if not hasattr(builtins, k)}
        vars(module).update(names, __getattr__=INERT.__getattr__, __all__=list(names))


def install() -> None:
    """Make plotting and ``mc.check`` do nothing in this process, and hide pip."""
    sys.meta_path.insert(0, _Importer())
    sys.modules["pip"] = None  # type: ignore[assignment]
    for name in ("mclib", "mclib.exercises"):
        vars(sys.modules[name])["check"] = INERT


def prefer_real_modules() -> None:
    """Keep the stand-ins only for modules that are not installed."""
    (importer,) = (f for f in sys.meta_path if isinstance(f, _Importer))
    sys.meta_path.remove(importer)
    sys.meta_path.append(importer)
    importer.is_fallback = True
    for name, module in list(sys.modules.items()):
        if getattr(module, "__loader__", None) is importer:
            del sys.modules[name]

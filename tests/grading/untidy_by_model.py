"""Untidy notebooks, model-written without sight of the grader.

Each solves ``quartic-integral`` when it is run from top to bottom, and each answer
depends on the mess around it. A notebook is one string, in which a line ``---`` ends a
cell. ``FIRST`` is the assignment's first cell, and ``CHECK`` follows the last one.
"""

FIRST = """\
import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, special, stats

import mclib as mc

rng = np.random.default_rng()
"""
CHECK = 'mc.check("quartic-integral", quartic_integral, rng=rng)'


def answer(values: str) -> str:
    """Return a cell whose answer averages ``values``, an expression in the draws x."""
    return f"""
---
def quartic_integral(n, rng):
    x = rng.uniform(-1, 1, n)
    y = {values}
    return y.mean(), y.std(ddof=1) / np.sqrt(n)
"""


SCALED = answer("width / (1 + x**4)")
HELPER = answer("2 * f(x)")
F = "def f(x):\n    return 1 / (1 + x**4)\n"

NOTEBOOKS = {
    "settings filled in by a call that prints": """
cfg = {"width": 1}
def setup(**options):
    cfg.update(options)
    return "ready"
---
print(setup(width=2))
"""
    + answer("cfg['width'] / (1 + x**4)"),
    "global set by a plotting function": """
def show(a, b):
    global width
    width = b - a
    grid = np.linspace(a, b)
    plt.plot(grid, 1 / (1 + grid**4))
    plt.show()
---
show(0, 1)
---
show(-1, 1);
"""
    + SCALED,
    "limits read from a plot": """
fig, ax = plt.subplots()
ax.plot([-3, 3], [0, 1])
plt.xlim(-1, 1)
plt.savefig("plot.png")
---
lo, hi = ax.get_xlim()
width = hi - lo
"""
    + SCALED,
    "edges of a histogram": """
%matplotlib inline
counts, edges, _ = plt.hist(rng.uniform(-1, 1, 100), bins=4, range=(-1, 1))
plt.title("draws")
width = edges[-1] - edges[0]
"""
    + SCALED,
    "timed and captured cells": """
%%time
a = -1
---
%%capture out
b = 1
print(b - a)
---
%time width = float(out.stdout)
%timeit -n 1 -r 1 np.ones(3)
"""
    + SCALED,
    "environment variable": """
%env QUARTIC_WIDTH=2
import os
"""
    + answer("float(os.environ['QUARTIC_WIDTH']) / (1 + x**4)"),
    "last output": """
1 - (-1)
---
width = _
"""
    + SCALED,
    "module written, appended to and reloaded": """
%%writefile scratch_tools.py
def f(x):
    return 1 / (1 + x**2)
---
import importlib, scratch_tools
---
%%writefile -a scratch_tools.py
def f(x):
    return 1 / (1 + x**4)
---
importlib.reload(scratch_tools)
from scratch_tools import *
"""
    + HELPER,
    "script run in the namespace": """
a, b = -1, 1
%run -i limits.py
"""
    + SCALED,
    "helper in a folder on the path": """
%load_ext autoreload
%autoreload 2
import sys
sys.path.append("./my code")
from integrands import f
"""
    + HELPER,
    "exec of a file": """
exec(open("old_functions.txt").read())
"""
    + HELPER,
    "mkdir and save": """
!mkdir -p results/run1
np.save("results/run1/limits", [-1.0, 1.0])
---
width = np.ptp(np.load("results/run1/limits.npy"))
"""
    + SCALED,
    "cp to an importable name": """
!cp "helper (1).py" copied_helper.py
!ls -l
from copied_helper import f
"""
    + HELPER,
    "unzip": """
import zipfile
with zipfile.ZipFile("data.zip", "w") as z:
    z.writestr("inputs/width.txt", "2")
---
!unzip -o -q data.zip -d unpacked
---
width = np.loadtxt("unpacked/inputs/width.txt")
"""
    + SCALED,
    "echo, mv and rm": """
name = "limits.txt"
!echo -1 > draft.txt
!echo 1 >> draft.txt
!rm -f {name} && mv draft.txt $name
a, b = np.loadtxt(name)
width = b - a
"""
    + SCALED,
    "output of ls and cat": """
files = !ls params/*.txt
lines = !cat {files[0]}
width = float(lines[0])
"""
    + SCALED,
    "bash cell": """
%%bash
mkdir -p backup
cp params/*.txt backup/
---
width = float(open("backup/width.txt").read())
"""
    + SCALED,
    "change of folder": """
%mkdir work
%cp params/width.txt work
%cd work
---
width = float(open("width.txt").read())
%cd ..
"""
    + SCALED,
    "os.system and shutil": """
import os, shutil
os.system("mkdir out")
shutil.copy("params/width.txt", "out")
shutil.copytree("out", "out2")
shutil.move("out2/width.txt", "final.txt")
shutil.rmtree("out")
width = float(open("final.txt").read())
"""
    + SCALED,
    "script run by python": """
!python make_width.py
width = float(open("made.txt").read())
"""
    + SCALED,
    "pickle as a cache": """
import os, pickle
if not os.path.exists("cache.pkl"):
    pickle.dump({"width": 2}, open("cache.pkl", "wb"))
---
with open("cache.pkl", "rb") as file:
    globals().update(pickle.load(file))
"""
    + SCALED,
    "multiprocessing pool": """
from multiprocessing import Pool
def chunk(job):
    size, seed = job
    return 2 / (1 + np.random.default_rng(seed).uniform(-1, 1, size) ** 4)
def quartic_integral(n, rng):
    jobs = zip([n // 2, n - n // 2], rng.integers(2**62, size=2))
    with Pool(2) as pool:
        y = np.concatenate(pool.map(chunk, jobs))
    return y.mean(), y.std(ddof=1) / np.sqrt(n)
""",
    "process pool executor": """
from concurrent.futures import ProcessPoolExecutor, as_completed
if __name__ == "__main__":
    with ProcessPoolExecutor(max_workers=2) as pool:
        jobs = [pool.submit(abs, end) for end in (-1, 1)]
        width = sum(job.result() for job in as_completed(jobs))
"""
    + SCALED,
    "joblib": """
from joblib import Memory, Parallel, delayed, dump, load
@Memory("joblib_cache", verbose=0).cache
def ends():
    return [-1, 1]
dump(Parallel(n_jobs=2)(delayed(abs)(end) for end in ends()), "halves.joblib")
width = sum(load("halves.joblib"))
"""
    + SCALED,
    "thread that fills a list": """
import threading
halves = []
for _ in range(2):
    worker = threading.Thread(target=lambda: halves.append(1))
    worker.start()
    worker.join()
"""
    + answer("sum(halves) / (1 + x**4)"),
    "shadowed builtins": """
min, max = -1, 1
sum = 0
for id in (min, max):
    sum += abs(id)
input = sum
print = "done"
---
del sum
def pow(x):
    return x**4
"""
    + answer("(max - min + input) / sum([1, 1]) / (1 + pow(x))"),
    "star import over the builtins": """
from math import *
from numpy import *
"""
    + answer("2 / sum([ones(n), x**4], axis=0)"),
    "redefinition that wraps the first try": """
def quartic_integral(n, rng):
    y = 1 / (1 + rng.uniform(-1, 1, n) ** 4)
    return y.mean(), y.std(ddof=1) / np.sqrt(n)
---
old = quartic_integral
def quartic_integral(n, rng):
    return tuple(2 * value for value in old(n, rng))
""",
    "cells that raise part of the way": """
width = 1
plt.plot(xs, ys)
width = 5
---
for step in [1, 0, 7]:
    width += 1 / step
---
width = 3
this is not Python at all
---
import seaborn_typo as sns
width = 9
"""
    + SCALED,
    "class patched later, and a registry": """
from dataclasses import dataclass
registry = {}
class Base:
    def __init_subclass__(cls):
        registry[cls.__name__.lower()] = cls
---
@dataclass
class Quartic(Base):
    power: int = 4
---
setattr(Quartic, "__call__", lambda self, x: 1 / (1 + x**self.power))
f = registry["quartic"]()
"""
    + HELPER,
    "stale cache": """
from functools import lru_cache
b = 1
@lru_cache
def length():
    return 2 * b
length()
---
b = 100
"""
    + answer("length() / (1 + x**4)"),
    "numba freezes a global": """
from numba import njit
power = 4
@njit
def f(x):
    return 1 / (1 + x**power)
f(np.zeros(2))
---
power = 2
"""
    + HELPER,
    "pandas in place": """
import pandas as pd
pd.DataFrame({"Value ": [-1, None, 1]}).to_csv("table.csv", index=False)
---
df = pd.read_csv("table.csv")
df.rename(columns=lambda c: c.strip().lower(), inplace=True)
df.dropna(inplace=True)
display(df.head())
width = df.value.diff().iloc[-1]
"""
    + SCALED,
    "leftovers of a loop with a progress bar": """
from tqdm.auto import tqdm
np.abs?
for width in tqdm(range(3)):
    pass
[power := k for k in range(5)]
"""
    + answer("width / (1 + x**power)"),
}

FILES = {
    "script run in the namespace": {"limits.py": "width = b - a\n"},
    "helper in a folder on the path": {"my code/integrands.py": F},
    "exec of a file": {"old_functions.txt": F},
    "cp to an importable name": {"helper (1).py": F},
    "output of ls and cat": {"params/width.txt": "2\n"},
    "bash cell": {"params/width.txt": "2\n"},
    "change of folder": {"params/width.txt": "2\n"},
    "os.system and shutil": {"params/width.txt": "2\n"},
    "script run by python": {
        "make_width.py": "with open('made.txt', 'w') as file:\n    file.write('2')\n"
    },
}


def cells(name: str) -> list[str]:
    """Return the cells of a notebook, from the assignment's first to the check."""
    return [FIRST, *(cell.strip() for cell in NOTEBOOKS[name].split("\n---\n")), CHECK]

"""Loop health.

**Real loops.** 80 records of 34 refinery loops, labelled by Xue, Shang, Huang and Huang (2025), and 12 loops
of the SACAC repository (Bauer and others, 2019), labelled by their contributors. They are not shipped, and
their rows are left out where they are absent. No loop type is given, and "undecided" counts as wrong. 23 of
the 35 sticking Xue records are one valve, so they are also scored by loop: each loop counts once, by the
share of its records that are right. Cross-correlation calls it stiction when output and error are over 45°
out of phase.

The detector learnt from generated loops alone. Its first version did badly on the Xue records. Plots of half
of those loops then showed what the generator lacked, chiefly logs shorter than two cycles, so that half is no
fair test. The other half and the SACAC loops were only ever scored.

**Generated loops** are drawn by `benchmarks/_loop_population.py` from seeds that were not learnt from. They
share its equations with the loops that were, so real plants will do worse. A valve counts as sticking if it
widens the error by half.

**Slow loops** come from `benchmarks/_stepped_loops.py`: linear PI loops with 3 to 8 set-point steps, noise
and a wandering load, and neither a type nor a dead time given. The rule has not been scored on real loops.

**The Harris index** is of a first-order error with pole a and a dead time of d samples, for which it is 1 −
a^(2d+2): 17,280 samples, a from 0.3 to 0.98, d from 0 to 30.

**Speed** is in processor time, which other work on the machine inflates, in a new process with its kernels
compiled already. Memory is that process's peak. The unit is the example's loops over again, with fresh noise,
each with four tags. The peer does a small part of the work on data that are already in memory: statsmodels'
autocorrelation and 30-term autoregression of each error. Both have one BLAS thread, as the program has.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import correlate, lfilter

from benchmarks import PUBLIC_DATA, Figure
from benchmarks._loop_population import FIRST_UNSEEN, generate
from benchmarks._stepped_loops import stepped_loop
from workbench.loop_health import LoopReadings, LoopTags, check_loop, harris_index
from workbench.signals import Series, TagInfo

_LOOPS, _SAMPLES, _EACH = 400, 17_280, 500
_NOT_STICKING = {
    "healthy": "healthy loops",
    "tight": "badly tuned loops",
    "outside": "loops with a cycle from outside",
    "quantised": "loops with a coarse measurement",
    "saturated": "saturated loops",
}


def _check(sp, pv, op):
    pv, sp, op = (None if v is None else Series.of(np.arange(len(v)), v) for v in (pv, sp, op))
    return check_loop(LoopReadings(LoopTags("Loop", "PV"), pv, sp, op))


def _by_cross_correlation(sp, pv, op):
    error, op = (values - values.mean() for values in (sp - pv, op))
    return "yes" if abs(error @ op) < 0.5**0.5 * np.abs(correlate(error, op)).max() else "no"


def _real():
    folder = PUBLIC_DATA / "labelled_loops"
    if not folder.is_dir():
        return
    methods = (lambda *data: _check(*data).stiction, _by_cross_correlation, lambda *_: "no")
    right, sticks = defaultdict(list), defaultdict(list)
    for row in csv.DictReader((folder / "labels.csv").read_text("utf-8").splitlines()):
        data = np.genfromtxt(folder / row["file"], delimiter=",", skip_header=1).T[1:]
        truth = "yes" if row["diagnosis"] == "stiction" else "no"
        right[row["loop"]].append([method(*data) == truth for method in methods])
        sticks[truth].append(right[row["loop"]][-1][0])
    xue = sorted(name for name in right if name.startswith("xue"))
    busiest = xue.index(max(xue, key=lambda name: len(right[name])))
    for what, names, by_loop in (
        ("Xue records", xue, False),
        ("Xue loops", xue, True),
        ("Xue loops that were never plotted", xue[1 - busiest % 2 :: 2], True),
        ("SACAC loops", [name for name in right if name not in xue], True),
        ("all real loops", list(right), True),
    ):
        scores = [(np.mean if by_loop else np.sum)(right[name], axis=0) for name in names]
        ours, peer, never = np.sum(scores, axis=0).round(1)
        count = len(names) if by_loop else sum(len(right[name]) for name in names)
        text = f"{ours:g} of {count}; cross-correlation {peer:g}, always no {never:g}"
        yield Figure(f"Stiction right, {what}", text, "above both", bool(ours > max(peer, never)))
    for truth, what in (("yes", "that stick"), ("no", "that do not")):
        yield Figure(f"Stiction right, real records {what}", f"{sum(sticks[truth])} of {len(sticks[truth])}")


def _generated():
    def checked(kind):
        cases = (generate(FIRST_UNSEEN + 1000 + seed, kind) for seed in range(_EACH))
        return [_check(case.sp, case.pv, case.op) for case in cases]

    for kind, what in _NOT_STICKING.items():
        found = checked(kind)
        false = 100 * np.mean([loop.stiction == "yes" for loop in found])
        target = ("under 5 %", bool(false < 5)) if kind in ("healthy", "tight") else ()
        yield Figure(f"False stiction, {_EACH} generated {what}", f"{false:.1f} %", *target)
        if kind in ("tight", "outside"):
            said = [loop.diagnosis for loop in found if loop.oscillating]
            shares = (100 * said.count(name) / len(said) for name in ("tuning", "disturbance", "oscillating"))
            yield Figure(
                f"Cause given for the {len(said)} of those that cycle",
                "tuning {:.0f} %, outside {:.0f} %, unclear {:.0f} %".format(*shares),
            )
    sizes = [loop.stiction_size for loop in checked("sticking") if loop.stiction == "yes"]
    yield Figure(f"Stiction found, {_EACH} generated sticking valves", f"{100 * len(sizes) / _EACH:.0f} %")
    yield Figure(
        "Their size over the true one, 5th to 95th percentile",
        "{:.2f} to {:.2f}".format(*np.percentile(sizes, [5, 95])),
    )


def _slow():
    for slowness in (1, 3, 6, 10):
        said = [check_loop(stepped_loop(FIRST_UNSEEN + seed, slowness)).diagnosis for seed in range(_EACH)]
        speed = f"{slowness} times as slow" if slowness > 1 else "as fast"
        what = f"Called slow, {_EACH} generated loops {speed} as their process"
        yield Figure(what, f"{100 * said.count('sluggish') / _EACH:.0f} %")


def _harris():
    random = np.random.default_rng(0)
    misses = [
        abs(
            harris_index(lfilter([1], [1, -pole], random.standard_normal(_SAMPLES)), delay)
            - 1
            + pole ** (2 * delay + 2)
        )
        for pole in (0.3, 0.6, 0.8, 0.9, 0.95, 0.98)
        for delay in (0, 1, 3, 10, 30)
    ]
    text = f"{np.mean(misses):.3f} on average, {max(misses):.3f} at most"
    yield Figure("Harris index against its closed form", text, "within 0.05", bool(max(misses) < 0.05))


def _unit():
    from projects.examples._loop_survey import _shift

    random, made = np.random.default_rng(0), 0
    while True:
        for name, run in _shift(random, True).items():
            made += 1
            yield f"{name[:3]}{made:03}", (50 + np.array(run[:3])[:, :_SAMPLES]).round(3)
            if made == _LOOPS:
                return


_MEASURED = """
import contextlib, io, json, sys, time, psutil
if sys.argv[1].endswith(".csv"):
    from ui.cli import main
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["loops", sys.argv[1], "--json"]) == 0
    marks = [0, 0]
else:
    from projects.loop_health import survey_project
    from projects.store import Project
    marks = []
    with Project.open(sys.argv[1]) as project:
        survey_project(project, progress=lambda *_: marks.append(time.process_time()))
if sys.platform == "linux":
    peak = next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
else:
    peak = getattr(psutil.Process().memory_info(), "peak_wset", psutil.Process().memory_info().rss)
print(json.dumps([time.process_time(), peak, max(b - a for a, b in zip(marks, marks[1:]))]))
"""


def _speed():
    from statsmodels.tsa.ar_model import AutoReg
    from statsmodels.tsa.stattools import acf
    from threadpoolctl import threadpool_limits

    from projects.history import history_of
    from projects.store import Project

    times, unit = 1.7e9 + 10.0 * np.arange(_SAMPLES), dict(_unit())
    began = time.process_time()
    with threadpool_limits(1):
        for sp, pv, _ in unit.values():
            acf(sp - pv, nlags=2000), AutoReg(sp - pv, 30).fit()
    peer = time.process_time() - began
    with tempfile.TemporaryDirectory() as folder:
        saved, log = Path(folder) / "unit.pwb", Path(folder) / "unit.csv"
        columns = {
            f"{name}.{item}": values
            for name, rows in unit.items()
            for item, values in zip(("SP", "PV", "OP", "AUTO"), (*rows, np.ones(_SAMPLES)), strict=True)
        }
        with Project.create(saved) as project:
            history_of(project).write_many((TagInfo(tag), Series.of(times, v)) for tag, v in columns.items())
        np.savetxt(
            log,
            np.column_stack([times - times[0], *columns.values()]),
            "%.7g",
            ",",
            header=",".join(["time_s", *columns]),
            comments="",
        )
        for what, path in (("a project", saved), (f"a CSV file of {log.stat().st_size / 1e6:.0f} MB", log)):
            one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            output = subprocess.check_output([sys.executable, "-c", _MEASURED, path], env=one_thread)
            seconds, peak, pause = json.loads(output)
            text = f"{seconds:.1f} s, {seconds / peer:.1f} times the peer; {peak / 1e6:.0f} MB"
            yield Figure(
                f"400 loops, two days at 10 s, from {what}", text, "20 s, 1 GB", seconds < 20 and peak < 1e9
            )
            if pause:
                yield Figure("Longest wait for progress or cancel", f"{pause:.2f} s")


def measure():
    for part in (_real, _generated, _slow, _harris, _speed):
        yield from part()

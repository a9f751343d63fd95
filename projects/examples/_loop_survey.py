"""A generated unit with one of each fault. Between two shifts, a valve is repaired and a loop retuned."""

from dataclasses import replace

import numpy as np

from projects.history import history_of
from projects.loop_health import SURVEY, changes_of, compare_stretches
from projects.marks import NOTES, Note
from projects.store import Project
from projects.trends import plot_tags
from workbench.arrays import FloatArray
from workbench.loop_health import Diagnosis, GeneratedLoop, Run, run, wander
from workbench.progress import Progress, part_of
from workbench.signals import Origin, Series, TagInfo

_START = 1_740_981_600.0  # 2025-03-03 06:00 UTC
_SHIFT_S, _LOGGED_S = 8 * 3600, 5
_FLOW = GeneratedLoop(0.25, 12, lag=4, sensor_lag=2, delay=2)
_PRESSURE = GeneratedLoop(1.5, 45, lag=40, sensor_lag=2, delay=5)
_HEAT = GeneratedLoop(1.4, 260, lag=240, second_lag=40, delay=45)
_LEVEL = GeneratedLoop(1.5, 900, slope=0.003, sensor_lag=5, delay=5)

# What it controls; the measurement's unit, value and change for 1 % of valve; the second shift's truth.
LOOPS = {
    "FIC101": ("Feed flow", "t/h", 82.0, 1.2, Diagnosis.STICTION),
    "TIC102": ("Feed preheat", "°C", 128.0, 0.6, Diagnosis.DISTURBANCE),
    "LIC103": ("Column bottom level", "%", 50.0, 1.0, Diagnosis.DISTURBANCE),
    "FIC201": ("Reflux flow", "t/h", 46.0, 0.8, Diagnosis.HEALTHY),
    "TIC202": ("Tray 30 temperature", "°C", 96.0, 0.5, Diagnosis.TUNING),
    "PIC203": ("Column pressure", "bar", 11.5, 0.04, Diagnosis.SATURATED),
    "PIC204": ("Fuel gas pressure", "bar", 3.2, 0.03, Diagnosis.MANUAL),
    "TIC205": ("Product cooler outlet", "°C", 38.0, 0.3, Diagnosis.FROZEN),
    "FIC206": ("Wash water flow", "t/h", 4.0, 0.07, Diagnosis.NOISY),
    "TIC207": ("Reboiler outlet", "°C", 172.0, 0.7, Diagnosis.QUANTISED),
    "FIC208": ("Product flow", "t/h", 21.0, 0.4, Diagnosis.SLUGGISH),
    "LIC209": ("Reflux drum level", "%", 55.0, 1.0, Diagnosis.HEALTHY),
    "PIC210": ("Steam pressure", "bar", 16.0, 0.1, Diagnosis.HEALTHY),
}


def _shift(random: np.random.Generator, second: bool) -> dict[str, Run]:
    def plain(loop: GeneratedLoop, noise: float, load: FloatArray | float = 0.0, **more: FloatArray) -> Run:
        load = load + 0.25 * wander(random, _SHIFT_S, 200)
        return run(loop, _SHIFT_S, load=load, noise=noise * random.standard_normal(_SHIFT_S), **more)

    def steps(*levels: float) -> FloatArray:
        return np.repeat(levels, _SHIFT_S // len(levels))

    friction = np.exp(0.06 * random.standard_normal(_SHIFT_S))
    feed = plain(replace(_FLOW, gain=0.12, reset=20, band=3.0, jump=3.0), 0.1, 1.5)
    reflux = replace(_FLOW, valve="he", band=0 if second else 1.8, jump=1.5)
    by_hand = steps(0, 0, 0, 0, 0, 0, 4, 0, -4, 0, 0, 0, 0, 0, 0, 0)
    fuel = plain(replace(_PRESSURE, gain=0), 0.08, by_hand)
    cooler = plain(_HEAT, 0.05)
    if second:
        cooler.pv[_SHIFT_S // 2 :], cooler.op[_SHIFT_S // 2 :] = (
            cooler.pv[_SHIFT_S // 2],
            cooler.op[_SHIFT_S // 2],
        )
    return {
        "FIC101": feed,
        "TIC102": plain(_HEAT, 0.04, -2 * feed.stem),
        "LIC103": plain(replace(_LEVEL, second_lag=60), 0.03, 2 * feed.stem),
        "FIC201": plain(reflux, 0.2, friction=friction),
        "TIC202": plain(
            replace(_HEAT, gain=5.9 if second else 1.4), 0.05, 0.6 * wander(random, _SHIFT_S, 30)
        ),
        "PIC203": plain(
            replace(_PRESSURE, limits=(-50, 50)), 0.1, -49 + 5 * wander(random, _SHIFT_S, 900, 2)
        ),
        "PIC204": fuel._replace(op=by_hand),
        "TIC205": cooler,
        "FIC206": plain(replace(_FLOW, gain=0.6, sensor_lag=0), 2.5),
        "TIC207": plain(replace(_HEAT, quantum=0.5 / 0.7), 0.05, 1.5 * wander(random, _SHIFT_S, 400)),
        "FIC208": plain(replace(_FLOW, gain=0.1, reset=90), 0.08, setpoint=steps(0, 0, 0, 4, 4, -1, -1, -1)),
        "LIC209": plain(_LEVEL, 0.1),
        "PIC210": plain(_PRESSURE, 0.15),
    }


def build(project: Project, progress: Progress) -> None:
    random = np.random.default_rng(1)
    shifts = [_shift(random, second) for second in (False, True)]
    times = _START + np.arange(0, 2 * _SHIFT_S, _LOGGED_S)
    tags = []
    for name, (what, unit, value, scale, truth) in LOOPS.items():
        sp, pv, op, _ = np.hstack([shift[name] for shift in shifts])[:, ::_LOGGED_S]
        mode = np.full(len(times), truth is Diagnosis.MANUAL)
        for item, its_unit, values in (
            ("PV", unit, value + scale * pv),
            ("SP", unit, value + scale * sp),
            ("OP", "%", 50 + op),
            ("MODE", "", mode),
        ):
            states = ("AUTO", "MAN") if item == "MODE" else ()
            info = TagInfo(f"{name}.{item}", its_unit, f"{what} (generated)", Origin.GENERATED, states=states)
            tags.append((info, Series.of(times, np.round(values * 1.0, 4))))
    history_of(project).write_many(tags, part_of(progress, 0.1, 0.4))
    change = _START + _SHIFT_S
    project.put(NOTES, (Note(change, "FIC201's valve repaired, TIC202 retuned"),))
    plot_tags(
        project, [("FIC201.PV", "FIC201.SP"), ("FIC201.OP",), ("TIC202.PV", "TIC202.SP"), ("PIC204.MODE",)]
    )
    compare_stretches(project, (None, change - 1), (change, None), part_of(progress, 0.4, 1))


def verify(project: Project) -> str:
    stored = project.get(SURVEY)
    assert stored is not None
    survey = stored.survey
    if wrong := [loop for loop in survey.loops if loop.diagnosis is not LOOPS[loop.name][-1]]:
        raise AssertionError("; ".join(f"{loop.name} was judged {loop.diagnosis}" for loop in wrong))
    outcomes = {change.after.name: change.outcome for change in changes_of(project)}
    if [cycle.source for cycle in survey.cycles] != ["FIC101"] or outcomes["FIC201"] != "better":
        raise AssertionError(f"the shared cycle or the repair was missed: {survey.cycles}, {outcomes}")
    return survey.verdict

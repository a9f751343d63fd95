"""What an engineer should know about a built sensor and the data behind it, in words."""

import numpy as np

from workbench.signals import TimeBase
from workbench.softsensor._clock import Clock
from workbench.softsensor._recipe import Method, Recipe, Scale
from workbench.softsensor._result import SensorResult
from workbench.softsensor._sensor import Sensor, Signal
from workbench.softsensor._signals import Tags
from workbench.wording import counted, listed, plural


def choice_of(sensor: Sensor) -> str:
    """One sentence: what the model is, and whether it can be exported."""
    layout, method = sensor.layout, sensor.estimator.method
    if not layout.terms:
        return "It only smooths the lab results, so there is nothing to export."
    grades = [term.signal.grade.tag if term.signal.grade else "" for term in layout.terms]
    gains = [product for product in layout.products if any(grades[column] for column in product)]
    squares = sum(first == second for first, second in layout.products)
    inputs = len({term.signal.name for term in layout.terms if not term.signal.grade})
    counts = {
        "input": inputs,
        "square": squares,
        "product": len(layout.products) - len(gains) - squares,
        "past result": layout.past_results,
    }
    parts = [counted(number, thing) for thing, number in counts.items() if number]
    by = listed(list(dict.fromkeys(filter(None, grades))), 8)
    parts = parts or ["the grade alone"]
    kinds = {Method.LOCAL: "locally weighted", Method.WINDOW: "moving-window"}
    kind = kinds.get(method, "curved" if len(layout.products) > len(gains) else "linear")
    text = f"It is a {kind} model of " + " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    text += f", with offsets{' and gains' * bool(gains)} by {by}" * bool(by)
    text += f", on a {layout.quality_scale.kind} scale" * (layout.quality_scale.kind != Scale.LINEAR)
    if problem := sensor.export_problem:
        return f"{text}; it cannot be exported, since {problem}."
    return f"{text}; it can be exported."


def frozen_tags(signals: list[Signal], tags: Tags, clock: Clock) -> list[str]:
    lines = []
    for limit in dict.fromkeys(limit for signal in signals for limit in signal.flat):
        if stretches := limit.stretches(tags[limit.tag]):
            start, end = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
            others = f", and in {counted(len(stretches) - 1, 'shorter spell')}" * (len(stretches) > 1)
            lines.append(
                f"{limit.tag} is frozen from {clock.moment(start)} to {clock.moment(end)}{others}. "
                f"After {clock.span(limit.after_s)} it counts as bad, and is not learnt from."
            )
    if len(lines) > 3:
        lines[2:] = [f"So are {listed([line.partition(' is frozen')[0] for line in lines[2:]], 8)}."]
    return lines


def new_grades(
    sensor: Sensor, tags: Tags, states: dict[str, tuple[str, ...]], result: SensorResult
) -> list[str]:
    lines = []
    for tag, known in {(g.tag, g.known) for term in sensor.layout.terms if (g := term.signal.grade)}:
        held = tags[tag].held_at(result.lab.sample_time)
        new = held[np.isfinite(held) & ~np.isin(held, [code for code, _ in known])]
        if names := [states[tag][int(code)] if tag in states else f"{code:g}" for code in np.unique(new)]:
            lines.append(
                f"{tag} has too few results to train on in {listed(names, 8)}, so there the sensor gives "
                f"no estimate ({counted(len(new), 'result')}). A larger training part may cover it."
            )
    return sorted(lines)


def suspect_results(result: SensorResult, clock: Clock) -> list[str]:
    lab = result.lab
    named = [f"{lab.value[row]:g} at {clock.moment(lab.sample_time[row])}" for row in result.suspects]
    if not named:
        return []
    return [
        f"Suspect lab {plural(len(named), 'result')}, far from both the model and the results around: "
        f"{listed(named, 4)}. Correct or strike out any that is a slip."
    ]


def wrong_times(result: SensorResult, recipe: Recipe, clock: Clock) -> list[str]:
    if shift := result.lab_shift_s:
        return [
            f"The results follow the inputs best some time after their own sample times, so the lab's clock "
            f"may be about {clock.span(shift)} behind the log's. If so, shift the lab's times."
        ]
    lab, layout = result.lab, result.sensor.layout
    effects = np.abs(result.fit.coefficients[: len(layout.terms)] * layout.scale[: len(layout.terms)])
    main = [t for t, effect in zip(layout.terms, effects, strict=True) if effect >= 0.3 * effects.max()]
    if not main or result.outcome != "better" or any(item.delay_s for item in recipe.inputs):
        return []
    delay, period = min(term.delay_s for term in main), max(term.signal.period_s for term in main)
    wait = float(np.median(lab.arrival_time - lab.sample_time))
    long = max(wait, 3600.0) if clock.base is TimeBase.UTC else wait or np.inf
    if delay < max(long, 3 * period) or np.median(np.diff(lab.sample_time)) < 2 * period:
        return []
    return [
        f"The main inputs act {clock.span(delay)} or more before the results' times. Unless the process is "
        "that slow, the times are those of arrival or the lab's clock is ahead, and the estimate is stale."
    ]


def cautions(result: SensorResult, training_rows: int) -> list[str]:
    scored, columns = slice(result.first_scored, None), len(result.sensor.layout.names)
    held = int(np.sum(~result.modelled[scored]))
    bridged = int(np.sum(result.modelled[scored] & ~result.complete[scored]))
    notes = []
    if not result.inputs:
        notes.append("No input helped on the training part, so the estimate rests on lab results alone.")
    if held or bridged:
        notes.append(
            f"At {counted(held + bridged, 'scored result')} an input was bad or far from its training "
            f"range. Other inputs stood in at {bridged}, and the last lab result at {held}; all are in "
            "the error."
        )
        errors = (result.lab.value - result.estimates)[scored][
            result.complete[scored] & result.modelled[scored]
        ]
        if len(errors) >= 10:
            notes[-1] += f" At the other {len(errors)} the error is {np.sqrt(np.mean(errors**2)):.3g}."
    if rejected := int(result.rejected.sum()):
        notes.append(f"Late or implausible results that did not move the bias: {rejected}.")
    if training_rows <= columns:
        notes.append(
            f"The model has {counted(columns, 'input')} and only {counted(training_rows, 'result')} to "
            "train on, so single coefficients mean little."
        )
    if len(result.lab) - result.first_scored < 20:
        notes.append("Fewer than 20 results were scored, so the figures are rough.")
    return notes

"""A sensor as an IEC 61131-3 function block, with its coefficients frozen."""

import math
import re
import textwrap
from collections import Counter

from workbench.arrays import FloatArray
from workbench.errors import InputError
from workbench.shortening import Shortener
from workbench.signals import Step, TimeBase, parse_formula
from workbench.softsensor._flat import FlatLimit
from workbench.softsensor._recipe import Scale
from workbench.softsensor._scale import LARGEST_EXPONENT, QualityScale
from workbench.softsensor._sensor import Layout, Sensor, Signal, Term
from workbench.softsensor._signals import reach_s
from workbench.wording import counted

_LONGEST_BUFFER = 2000
_COMPARISONS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "=", "!=": "<>"}
_FUNCTIONS = {
    "ln": "LN",
    "log10": "LOG",
    "exp": "EXP",
    "sqrt": "SQRT",
    "abs": "ABS",
    "min": "MIN",
    "max": "MAX",
}
_DOMAINS = {"ln": "> 0.0", "log10": "> 0.0", "sqrt": ">= 0.0"}
_LONGEST_NAME = 28


def _number(value: float) -> str:
    digits, _, exponent = repr(float(value)).partition("e")
    text = (digits if "." in digits else f"{digits}.0") + (f"E{int(exponent)}" if exponent else "")
    return f"({text})" if text.startswith("-") else text


def _comment(text: str) -> str:
    """Nothing in a name may end the comment, or start a nested one or a pragma."""
    plain = "".join(c if c.isprintable() and c not in "{}" else " " for c in text)
    return f"(* {re.sub(r'(?<=[(/])(?=[*/])|(?<=[*])(?=[)/])', ' ', plain)} *)"


def _is_number(name: str) -> str:
    """False for NaN, with which every comparison fails, and for infinity."""
    return f"{name} > -1.0E30 AND {name} < 1.0E30"


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _identifier(prefix: str, name: str) -> str:
    return "_".join([prefix, *re.findall("[A-Za-z0-9]+", name)])[:_LONGEST_NAME].rstrip("_")


def _input_names(tags: list[str]) -> dict[str, str]:
    """Tags that start alike keep the words that differ, so that the pins can be wired by name."""
    shortener, room = Shortener(tags), _LONGEST_NAME - len(f"In{len(tags)}_")
    starts = Counter(_identifier("", tag)[:room] for tag in tags)
    return {
        tag: _identifier(
            f"In{place}", shortener.shorten(tag, room) if starts[_identifier("", tag)[:room]] > 1 else tag
        )
        for place, tag in enumerate(tags, 1)
    }


class _Block:
    def __init__(self, period_s: float, tags: list[str]) -> None:
        self.period_s = period_s
        self.inputs = _input_names(tags)
        self.variables: list[str] = []
        self.lines: list[str] = []

    def variable(self, prefix: str, kind: str = "LREAL") -> str:
        name = f"{prefix}{len(self.variables) + 1}"
        self.variables.append(f"{name} : {kind};")
        return name

    def assign(self, expression: str, only_if: str = "") -> str:
        name = self.variable("X")
        line = f"{name} := {expression};"
        self.lines.append(f"IF {only_if} THEN {line} ELSE Ok := FALSE; END_IF;" if only_if else line)
        return name

    def calls(self, seconds: float) -> int:
        return math.ceil(seconds / self.period_s - 1e-9)

    def window(self, value: str, newest_s: float, width_s: float) -> tuple[str, int]:
        """The mean of `value` over a past window, and how many earlier calls that needs."""
        first = self.calls(newest_s)
        last = max(self.calls(newest_s + width_s) - 1, first)
        if not last:
            return value, 0
        size = last + 1
        past = self.variable("Past", f"ARRAY[0..{last}] OF LREAL")
        head = self.variable("Head", "DINT")
        self.lines += [f"{head} := ({head} + 1) MOD {size};", f"{past}[{head}] := {value};"]
        if first == last:
            # Some compilers skip a loop whose bounds are equal.
            return self.assign(f"{past}[({head} + 1) MOD {size}]"), last
        total = self.assign("0.0")
        self.lines += [
            f"FOR Back := {first} TO {last} DO",
            f"    {total} := {total} + {past}[({head} + {size} - Back) MOD {size}];",
            "END_FOR;",
        ]
        return self.assign(f"{total} / {_number(last - first + 1)}"), last

    def require(self, condition: str) -> None:
        self.lines.append(f"IF NOT ({condition}) THEN Ok := FALSE; END_IF;")

    def watch(self, limit: FlatLimit) -> None:
        name, calls = self.inputs[limit.tag], max(self.calls(limit.after_s), 1)
        last, still = self.variable("Last"), self.variable("Still", "DINT")
        self.lines += [
            _comment(f"{limit.tag} is frozen once it has stood still for {counted(calls, 'call')}"),
            f"IF {name} = {last} THEN {still} := MIN({still} + 1, {calls}); ELSE {still} := 0; END_IF;",
            f"{last} := {name};",
        ]
        self.require(" OR ".join([f"{still} < {calls}", *(f"{name} = {_number(r)}" for r in limit.rests)]))

    def signal(self, signal: Signal) -> tuple[str, int]:
        self.lines.append(_comment(signal.formula or signal.name))
        if grade := signal.grade:
            name = self.inputs[grade.tag]
            self.require(" OR ".join(f"{name} = {_number(code)}" for code, _ in grade.known))
            return self.assign(f"SEL({name} = {_number(grade.code)}, 0.0, 1.0)"), 0
        stack: list[tuple[str, int]] = []
        for step in parse_formula(signal.formula).steps if signal.formula else (Step("tag", signal.name),):
            arguments = [stack.pop() for _ in range(step.arguments)][::-1]
            wait = max((calls for _, calls in arguments), default=0)
            value, more = self._step(step, [name for name, _ in arguments], wait)
            stack.append((value, wait + more))
        value, wait = stack[0]
        low, high = _number(max(signal.low, -1e30)), _number(min(signal.high, 1e30))
        self.require(f"Calls < {wait} OR " * bool(wait) + f"{value} >= {low} AND {value} <= {high}")
        return value, wait

    def _step(self, step: Step, names: list[str], wait: int) -> tuple[str, int]:
        if step.kind == "number":
            return _number(step.value), 0
        if step.kind == "tag":
            return self.inputs[step.name], 0
        if step.kind == "memory":
            return self._memory(step, names[0], wait)
        expression, domain = _operation(step.name, names)
        if not wait:
            return self.assign(expression, domain), 0
        # Until its buffers have filled, an argument is not yet a value that could be at fault.
        self.lines.append(f"IF Calls >= {wait} THEN")
        name = self.assign(expression, domain)
        self.lines[-1:] = [f"    {self.lines[-1]}", "END_IF;"]
        return name, 0

    def _memory(self, step: Step, value: str, wait: int) -> tuple[str, int]:
        if step.name in ("lag", "avg"):
            return (
                self.window(value, step.value, 0) if step.name == "lag" else self.window(value, 0, step.value)
            )
        state = self.variable("X")
        if step.name == "rate":
            rate = self.assign(f"({value} - {state}) * {_number(step.value / self.period_s)}")
            self.lines.append(f"{state} := {value};")
            return rate, 1
        share = _number(1 - math.exp(-self.period_s / step.value))
        self.lines.append(
            f"IF Calls <= {wait} THEN {state} := {value}; "
            f"ELSE {state} := {state} + {share} * ({value} - {state}); END_IF;"
        )
        return state, 0


def _operation(name: str, values: list[str]) -> tuple[str, str]:
    """The expression, and the condition without which it would fault the controller."""
    first, last = values[0], values[-1]
    if name in _FUNCTIONS:
        return (
            f"{_FUNCTIONS[name]}({', '.join(values)})",
            f"{first} {_DOMAINS[name]}" if name in _DOMAINS else "",
        )
    if name in _COMPARISONS:
        return f"SEL({first} {_COMPARISONS[name]} {last}, 0.0, 1.0)", ""
    if name == "if":
        return f"SEL({first} <> 0.0, {last}, {values[1]})", ""
    if name == "negate":
        return f"-{first}", ""
    if name == "^" and last in ("2.0", "3.0", "4.0"):
        return " * ".join([first] * int(float(last))), ""
    if name == "^":
        return f"EXPT({first}, {last})", f"{first} > 0.0"
    return f"{first} {name} {last}", f"{last} <> 0.0" if name == "/" else ""


def _period(terms: tuple[Term, ...]) -> float:
    period = min(term.signal.period_s for term in [t for t in terms if not t.signal.grade] or terms)
    longest = max(term.newest_s + term.average_s for term in terms)
    return period * max(1, math.ceil(longest / period / _LONGEST_BUFFER))


def _on_scale(scale: QualityScale, name: str) -> str:
    if scale.kind == Scale.LINEAR:
        return name
    above, floor = f"LN(MAX({name}, {_number(scale.floor)}))", _number(scale.floor)
    return (
        above if scale.kind == Scale.LOG else f"({above} - LN(MAX({_number(scale.top)} - {name}, {floor})))"
    )


def _off_scale(scale: QualityScale, name: str) -> str:
    bounded = f"LIMIT({_number(-LARGEST_EXPONENT)}, {name}, {_number(LARGEST_EXPONENT)})"
    forms = {Scale.LOG: f"EXP({bounded})", Scale.LOGIT: f"{_number(scale.top)} / (1.0 + EXP(-{bounded}))"}
    return forms.get(scale.kind, name)


def _columns(block: _Block, layout: Layout, past: list[str]) -> tuple[list[str], int]:
    """An expression for each of the model's columns, and how many earlier calls they need."""
    signals = dict.fromkeys(term.signal for term in layout.terms)
    for limit in dict.fromkeys(limit for signal in signals for limit in signal.flat):
        block.watch(limit)
    ready = {signal: block.signal(signal) for signal in signals}
    values, warm_up = [], 0
    for term in layout.terms:
        value, wait = ready[term.signal]
        if term.delay_s or term.average_s:
            delay, mean = (
                float(f"{seconds / block.period_s:.4g}") for seconds in (term.delay_s, term.average_s)
            )
            block.lines.append(
                _comment(f"{term.signal.name}: delay {counted(delay, 'call')}, mean over {mean:g}")
            )
        value, more = block.window(value, term.newest_s, term.average_s)
        values.append(value)
        warm_up = max(warm_up, wait + more)
    factors = {}
    for column in sorted({column for product in layout.products for column in product}):
        low, high = map(_number, layout.factor_range[:, column])
        factors[column] = block.assign(
            f"LIMIT({low}, {values[column]} - {_number(layout.centre[column])}, {high})"
        )
    values += [_on_scale(layout.quality_scale, name) for name in past]
    return values + [f"{factors[first]} * {factors[second]}" for first, second in layout.products], warm_up


def _header(sensor: Sensor, quality: str, period_s: float, warm_up: int) -> list[str]:
    call = f"Call once every {period_s:.10g} s, and no more often: delays and means count calls."
    if sensor.time_base is TimeBase.SAMPLE:
        rows = "row" if period_s == 1 else counted(period_s, "row")
        call = f"Call once for each {rows} of the log that it was built on. That log had no times."
    paragraphs = [
        f"Soft sensor for {quality}: {sensor.estimator.method.label}.",
        *sensor.record,
        f"{call} It is Good after {counted(warm_up + 1, 'good call')} in a row.",
        "Coefficients and bias are frozen: this block does not learn, and has no safeguard.",
    ]
    return [_comment(line) for text in paragraphs for line in textwrap.wrap(text, 110)]


def structured_text(sensor: Sensor, coefficients: FloatArray, quality: str) -> str:
    """`coefficients` are in the inputs' own units with the intercept last, as `SensorResult` has them."""
    layout = sensor.layout
    if sensor.export_problem:
        advice = ". Ask for an exportable model and build again" * bool(layout.terms)
        raise InputError(f"structured text cannot hold this sensor, since {sensor.export_problem}{advice}")
    block = _Block(_period(layout.terms), list(reach_s(layout.terms)))
    past = [f"Lab{back + 1}" for back in range(layout.past_results)]
    values, warm_up = _columns(block, layout, past)
    products = [f"    + {_number(c)} * {v}" for c, v in zip(coefficients[:-1], values, strict=True)]
    codes = {
        grade.tag: ": " + ", ".join(f"{code:g} is {label}" for code, label in sorted(grade.known))
        for term in layout.terms
        if (grade := term.signal.grade)
    }
    inputs = [f"{name} : LREAL; {_comment(tag + codes.get(tag, ''))}" for tag, name in block.inputs.items()]
    inputs += [f"{name} : LREAL; {_comment(f'lab result {name[3:]} back; 1 is the latest')}" for name in past]
    inputs += [
        f"InputsGood : BOOL; {_comment('TRUE while every input is good')}",
        f"Bias : LREAL := 0.0; {_comment('added to the estimate, for corrections from the lab')}",
    ]
    outputs = [f"Estimate : LREAL; {_comment('keeps its last value while not Good')}", "Good : BOOL;"]
    total = [
        f"Total := {_number(coefficients[-1])}",
        *products[:-1],
        f"{products[-1]};",
        f"Ok := {_is_number('Total')};",
    ]
    body = [
        "Ok := InputsGood;",
        *(f"Ok := Ok AND {_is_number(name)};" for name in (*block.inputs.values(), *past, "Bias")),
        "IF Ok THEN",
        *_indented(block.lines),
        "END_IF;",
        f"IF Ok AND Calls >= {warm_up} THEN",
        *_indented(total),
        "END_IF;",
        f"Good := Ok AND Calls >= {warm_up};",
        "IF NOT Ok THEN Calls := 0; ELSIF Calls < 1000000 THEN Calls := Calls + 1; END_IF;",
        f"IF Good THEN Estimate := Bias + {_off_scale(layout.quality_scale, 'Total')}; END_IF;",
    ]
    lines = _header(sensor, quality, block.period_s, warm_up)
    lines.append(f"FUNCTION_BLOCK {_identifier('SoftSensor', quality)}")
    own = ["Ok : BOOL;", "Calls : DINT;", "Back : DINT;", "Total : LREAL;", *block.variables]
    for section, declarations in (("VAR_INPUT", inputs), ("VAR_OUTPUT", outputs), ("VAR", own)):
        lines += [section, *_indented(declarations), "END_VAR"]
    return "\n".join([*lines, "", *body, "END_FUNCTION_BLOCK", ""])

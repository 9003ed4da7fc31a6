"""A script as a record. A formula is a number, a name among "values", or [operation, *inputs]."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from typing import Any

from .. import _core
from .._contracts import Script
from .._contracts.script import Calendar
from .._support.arguments import flag, is_list, must_be, real, whole
from .._support.times import time
from .records import check_fields, from_number, to_number

_DEEPEST_FORMULA = 5  # A more deeply nested formula is split off under a name.
# These are in the order of the engine's codes for events.
_EVENTS = (
    "pay",
    "redeem",
    "holder may exercise",
    "issuer may exercise",
    "holder may exercise until",
)

# An observation takes this many times before its asset, and an operation this many inputs. A touch
# has its lower and its upper level after the asset.
_OBSERVATIONS = dict.fromkeys(("spot", "variance"), 1) | dict.fromkeys(
    ("lowest", "highest", "average", "log_average", "realised_variance", "touch"), 2
)
_OPERATIONS = (
    dict.fromkeys(("exp", "log", "sqrt", "abs", "negate", "alternate"), 1)
    | dict.fromkeys(("add", "subtract", "multiply", "divide", "maximum", "minimum"), 2)
    | dict.fromkeys(("less", "less_equal", "equal", "both", "either"), 2)
    | {"where": 3}
)


def to_script_record(script: Script) -> dict[str, Any]:
    program = script._program
    nodes, events = program.nodes(), program.events()

    def written(when: float) -> float | str:
        return dt.date.fromordinal(int(when)).isoformat() if script._is_dated else when

    operations = [node for node in nodes if isinstance(node, list) and node[0] in _OPERATIONS]
    uses = Counter(index for node in operations for index in node[1:])
    uses.update(index for _, _, amounts, conditions, _ in events for index in amounts + conditions)
    values: dict[str, Any] = {}
    formulas: list[Any] = []
    depths = [0] * len(nodes)
    for index, node in enumerate(nodes):
        formula = node if isinstance(node, list) else from_number(node)
        if isinstance(node, list) and node[0] in _OBSERVATIONS:
            end = 1 + _OBSERVATIONS[node[0]]
            formula = [node[0], *map(written, node[1:end]), *map(from_number, node[end:])]
        elif isinstance(node, list):
            formula = [node[0], *(formulas[each] for each in node[1:])]
            depths[index] = 1 + max(depths[each] for each in node[1:])
            if uses[index] > 1 or depths[index] > _DEEPEST_FORMULA:
                name = f"x{len(values) + 1}"
                values[name], formula, depths[index] = formula, name, 0
        formulas.append(formula)

    def event(
        kind: int, at: float, amounts: list[int], conditions: list[int], paid: float | None
    ) -> dict[str, Any]:
        record: dict[str, Any] = {"event": _EVENTS[kind], "at": written(at)}
        if paid is not None:
            record["paid"] = written(paid)
        record["amounts"] = [formulas[i] for i in amounts]
        return record | ({"when": [formulas[i] for i in conditions]} if conditions else {})

    record: dict[str, Any] = {"has_axis": script._has_axis}
    # A built-in contract hands these on to the script that resolve makes of it.
    if program.assets_needed():
        record["assets"] = program.assets_needed()
    if notional := program.notional():
        record["notional_in_spots" if notional[1] else "notional"] = notional[0]
    return record | {"values": values, "events": [event(*each) for each in events]}


def from_script_record(record: dict[str, Any]) -> Script:
    known = ["has_axis", "assets", "notional", "notional_in_spots", "values", "events"]
    check_fields("Script", record, ["events"], known)
    values, events = record.get("values", {}), record["events"]
    if not isinstance(values, dict):
        raise ValueError(must_be("values", "an object of named formulas", values))
    if not is_list(events):
        raise ValueError(must_be("events", "a list", events))
    reader = _Reader()
    if "assets" in record:
        reader.draft.need_assets(_asset("assets", record["assets"], first=1))
    for name in {"notional", "notional_in_spots"} & record.keys():
        reader.draft.set_notional(real(name, record[name]), name != "notional")
    reader.define(values)
    for index, event in enumerate(events):
        try:
            reader.add(event)
        except (TypeError, ValueError) as error:
            raise ValueError(f"events[{index}]: {error}") from None
    program = reader.draft.finish()
    if len(events) == 1 and events[0]["event"] == _EVENTS[-1]:
        raise ValueError(
            must_be("a script's only event", "another (save an American)", _EVENTS[-1])
        )
    has_axis = flag("has_axis", record.get("has_axis", False)) or program.outputs() > 1
    return Script._of(program, has_axis)


def _asset(name: str, value: object, first: int = 0) -> int:
    last = first + _core.most_assets - 1
    if not first <= (index := whole(name, value)) <= last:
        raise ValueError(must_be(name, f"between {first} and {last}", index))
    return index


def _names_in(formula: Any) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    elif isinstance(formula, list):
        for each in formula[1:]:
            yield from _names_in(each)


class _Reader:
    def __init__(self) -> None:
        self.draft = _core.Draft()
        self._calendar = Calendar(self.draft)
        self._named: dict[str, int] = {}

    def define(self, values: dict[str, Any]) -> None:
        """Builds the named formulas, each after those it uses, since JSON objects have no order."""
        for first in values:
            waiting = {first: None}
            while waiting:
                name = next(reversed(waiting))
                used = _names_in(values[name])
                needed = next((x for x in used if x in values and x not in self._named), None)
                if needed is None:
                    self._named[name] = self._node(values[name])
                    del waiting[name]
                elif needed in waiting:
                    raise ValueError(must_be("values", "free of circles", name))
                else:
                    waiting[needed] = None

    def add(self, event: Any) -> None:
        check_fields(
            "an event",
            event,
            ["event", "at", "amounts"],
            ["event", "at", "paid", "amounts", "when"],
        )
        kind, at = event["event"], self._time("at", event["at"])
        if kind not in _EVENTS:
            raise ValueError(must_be("event", f"among {', '.join(_EVENTS)}", kind))
        if ("when" in event) != (kind == "redeem"):
            raise ValueError(
                must_be("when", "given for redeem, and for no other event", event.get("when"))
            )
        amounts = self._nodes("amounts", event["amounts"])
        when = self._nodes("when", event["when"]) if kind == "redeem" else []
        paid = None if event.get("paid") is None else self._time("paid", event["paid"])
        self.draft.add(_EVENTS.index(kind), at, amounts, when, paid)

    def _time(self, name: str, value: object) -> Any:
        return self._calendar(name, time(name, value))

    def _nodes(self, name: str, formulas: Any) -> list[int]:
        if not is_list(formulas):
            raise ValueError(must_be(name, "a list of formulas", formulas))
        return [self._node(formula) for formula in formulas]

    def _node(self, formula: Any) -> int:
        if isinstance(formula, str) and formula in self._named:
            return self._named[formula]
        if not isinstance(formula, list):
            allowed = "a number, a name among values, or a list of an operation and its inputs"
            return int(self.draft.constant(real("a formula", to_number(formula), allowed)))
        name, *inputs = formula or [None]
        if not isinstance(name, str) or name not in _OBSERVATIONS | _OPERATIONS:
            raise ValueError(
                must_be("an operation", f"among {', '.join(_OBSERVATIONS | _OPERATIONS)}", name)
            )
        count = _OPERATIONS.get(name) or _OBSERVATIONS[name] + (3 if name == "touch" else 1)
        if len(inputs) != count:
            raise ValueError(must_be(name, f"followed by {count} entries", formula))
        if name in _OPERATIONS:
            nodes = [self._node(each) for each in inputs]
            return self.draft.apply_once(name, *nodes, *[-1] * (3 - count))
        end = _OBSERVATIONS[name]
        times = [self._time("a time", each) for each in inputs[:end]]
        asset = _asset("asset", inputs[end])
        if name == "touch":
            lower, upper = (real("a level", to_number(level)) for level in inputs[-2:])
            if not 0 <= lower < upper:
                raise ValueError(must_be("the levels of a touch", "increasing from 0", inputs[-2:]))
            return self.draft.touch(times[0], times[1], asset, lower, upper)
        observe: Any = self.draft.observe if end == 1 else self.draft.watch
        return int(observe(name, *times, asset))

"""A script as a record. A formula is a number, a name among "values", or [operation, *inputs]."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from .. import _core
from .._contracts import Script
from .._support.arguments import flag, is_list, must_be, real, whole
from .records import check_fields, from_number, to_number

_DEEPEST_FORMULA = 5  # A more deeply nested formula is split off under a name.
# These are in the order of the engine's codes for events.
_EVENTS = ("pay", "redeem", "holder may exercise", "issuer may exercise")

# An observation takes this many times before its asset, and an operation this many inputs.
_OBSERVATIONS = dict.fromkeys(("spot", "variance"), 1) | dict.fromkeys(
    ("lowest", "highest", "average", "realised_variance"), 2
)
_OPERATIONS = (
    dict.fromkeys(("exp", "log", "sqrt", "abs", "negate", "alternate"), 1)
    | dict.fromkeys(("add", "subtract", "multiply", "divide", "maximum", "minimum"), 2)
    | dict.fromkeys(("less", "less_equal", "equal", "both", "either"), 2)
    | {"where": 3}
)


def to_script_record(script: Script) -> dict[str, Any]:
    nodes, events = script._program.nodes(), script._program.events()
    operations = [node for node in nodes if isinstance(node, list) and node[0] in _OPERATIONS]
    uses = Counter(index for node in operations for index in node[1:])
    uses.update(index for _, _, amounts, conditions in events for index in amounts + conditions)
    values: dict[str, Any] = {}
    formulas: list[Any] = []
    depths = [0] * len(nodes)
    for index, node in enumerate(nodes):
        formula = node if isinstance(node, list) else from_number(node)
        if isinstance(node, list) and node[0] in _OPERATIONS:
            formula = [node[0], *(formulas[each] for each in node[1:])]
            depths[index] = 1 + max(depths[each] for each in node[1:])
            if uses[index] > 1 or depths[index] > _DEEPEST_FORMULA:
                name = f"x{len(values) + 1}"
                values[name], formula, depths[index] = formula, name, 0
        formulas.append(formula)

    def event(kind: int, at: float, amounts: list[int], conditions: list[int]) -> dict[str, Any]:
        record = {"event": _EVENTS[kind], "at": at, "amounts": [formulas[i] for i in amounts]}
        return record | ({"when": [formulas[i] for i in conditions]} if conditions else {})

    return {"has_axis": script._has_axis, "values": values, "events": [event(*e) for e in events]}


def from_script_record(record: dict[str, Any]) -> Script:
    check_fields("Script", record, ["events"], ["has_axis", "values", "events"])
    values, events = record.get("values", {}), record["events"]
    if not isinstance(values, dict):
        raise ValueError(must_be("values", "an object of named formulas", values))
    if not is_list(events):
        raise ValueError(must_be("events", "a list", events))
    reader = _Reader()
    reader.define(values)
    for index, event in enumerate(events):
        try:
            reader.add(event)
        except (TypeError, ValueError) as error:
            raise ValueError(f"events[{index}]: {error}") from None
    program = reader.draft.finish()
    script = object.__new__(Script)
    script._set(program, flag("has_axis", record.get("has_axis", False)) or program.outputs() > 1)
    return script


def _names_in(formula: Any) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    elif isinstance(formula, list):
        for each in formula[1:]:
            yield from _names_in(each)


class _Reader:
    def __init__(self) -> None:
        self.draft = _core.Draft()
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
            "an event", event, ["event", "at", "amounts"], ["event", "at", "amounts", "when"]
        )
        kind, at = event["event"], real("at", event["at"])
        if kind not in _EVENTS:
            raise ValueError(must_be("event", f"among {', '.join(_EVENTS)}", kind))
        if ("when" in event) != (kind == "redeem"):
            raise ValueError(
                must_be("when", "given for redeem, and for no other event", event.get("when"))
            )
        amounts = self._nodes("amounts", event["amounts"])
        if kind == "pay":
            self.draft.pay(amounts, at)
        elif kind == "redeem":
            self.draft.redeem(amounts, at, self._nodes("when", event["when"]))
        else:
            self.draft.exercise(amounts, at, kind == _EVENTS[-1])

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
        count = _OPERATIONS.get(name) or _OBSERVATIONS[name] + 1
        if len(inputs) != count:
            raise ValueError(must_be(name, f"followed by {count} entries", formula))
        if name in _OPERATIONS:
            nodes = [self._node(each) for each in inputs]
            return self.draft.apply_once(name, *nodes, *[-1] * (3 - count))
        times, asset = [real("a time", time) for time in inputs[:-1]], whole("asset", inputs[-1])
        if not 0 <= asset < _core.most_assets:
            raise ValueError(must_be("asset", f"between 0 and {_core.most_assets - 1}", asset))
        observe: Any = self.draft.observe if count == 2 else self.draft.watch
        return int(observe(name, *times, asset))

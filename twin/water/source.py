"""Writes the loop for one dam: a call to each component's own methods, in the graph's order.

The text depends on the components' types and links, and on no parameter and no name, so it is
compiled once for each shape of dam. Nothing that a user typed goes into it.
"""

import inspect
import textwrap
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from subsystems import Objective, Outlet, Store
from subsystems.contract import declared
from subsystems.problems import DescriptionError, suggest
from twin.network import Node, linked
from twin.timeline import Floats, Integers
from twin.water import kernels, tally
from twin.water.layout import Layout


class Arrays(NamedTuple):
    """The loop's arguments."""

    cursor: Integers  # first step, last step, month, and 1 if `signals` is by step, not by day
    calendar: Integers  # each month's first step, number and day of the year
    changes: Floats  # a step, a place in the state, and the value that it takes then
    signals: Floats
    noises: Floats
    state: Floats  # every record's floats
    pool: Floats  # every table's and buffer's columns
    spans: Integers  # where each of those begins
    claims: Floats  # room for rationing
    rows: Floats  # room for a chunk's outputs
    folded: Floats  # room for their sums and extremes
    wanted: Integers  # the statistic and the output of each entry of the ledger
    ledger: Floats  # a line for each month
    spells: Floats  # running counts of failure, for each entry of the ledger
    series: Floats
    columns: Integers  # the output in each line of `series`


BETWEEN_STEPS: dict[str, Callable[..., None]] = {
    "tally": tally.tally,
    "keep": tally.keep,
    "ration": kernels.ration,
}
"""The functions that the loop calls too seldom to be worth inlining."""

# The innermost loop runs while no signal and no failure mode changes, which lets the compiler
# move all that follows from those alone out of it.
_TEMPLATE = """\
def advance({arguments}):
    first, last, month, stepwise = cursor[0], cursor[1], cursor[2], cursor[3]
{arrays}
    step, change, column = first, 0, 0
    while step < last:
        while changes[change, 0] <= step:
            state[int(changes[change, 1])] = changes[change, 2]
            change += 1
        start = step
        stop = min(last, int(changes[change, 0]), calendar[month + 1, 0], step + {chunk})
{loads}
        dt = clock.dt
        if step == calendar[month, 0]:
            clock.month, clock.day_of_year = float(calendar[month, 1]), float(calendar[month, 2])
{measures}
        while step < stop:
{signals}
            pause = step + 1 if stepwise else step + int((86400.0 - clock.second_of_day) / dt)
            pause = min(pause, stop)
            for i in range(step, pause):
                row = max(i - start, 0)
{body}
                clock.second_of_day += dt
            step = pause
            column += stepwise
            if clock.second_of_day >= 86400.0:
                clock.second_of_day = 0.0
                clock.day_of_year += 1.0
                column += 1 - stepwise
{saves}
        tally(rows, stop - start, folded, wanted, ledger, month, spells)
        keep(rows, stop - start, series, columns, start)
        if step == calendar[month + 1, 0]:
            month += 1
"""


@dataclass(frozen=True)
class Source:
    """The text of `advance`, and the meaning of the global names in it, by sort."""

    text: str
    functions: dict[str, Callable[..., Any]]
    records: dict[str, tuple[str, ...]]  # each is a function that loads a record
    tables: dict[str, tuple[str, ...]]  # each is a named tuple of columns


def write(layout: Layout) -> Source:
    return _Writer(layout).source()


def names_used(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that a function's code names, inner functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_used(constant)


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.network = layout, layout.network
        self.name = {node: record.variable for node, record in layout.parts.items()}
        names = ("begin_routing", "route", "end_routing")
        self.functions = {name: getattr(kernels, name) for name in names}
        self.tables: dict[str, tuple[str, ...]] = {}

    def source(self) -> Source:
        layout = self.layout
        stores = [("components", name) for name in self.network.stores]
        signals = (f"signal{row} = signals[{row}, column]" for row in range(len(layout.signals)))
        loads = (f"{r.variable} = load_{r.variable}(state, {r.offset})" for r in layout.records)
        text = _TEMPLATE.format(
            arguments=", ".join(Arrays._fields),
            chunk=tally.CHUNK,
            arrays=_block(1, self._arrays()),
            loads=_block(2, loads),
            measures=_block(2, (line for node in stores for line in self._call(node, "measure"))),
            signals=_block(3, signals),
            body=_block(4, self._body()),
            saves=_block(2, self._saves()),
        )
        records = {f"load_{record.variable}": record.names for record in layout.records}
        return Source(text, self.functions, records, self.tables)

    def _arrays(self) -> Iterator[str]:
        span = 0
        for node, field in self.layout.arrays:
            count = len(field.columns) or 1
            slices = ", ".join(
                f"pool[spans[{k}]:spans[{k + 1}]]" for k in range(span, span + count)
            )
            span += count
            if field.role == "table":
                kind = "table_" + "_".join(field.columns)
                self.tables[kind] = tuple(field.columns)
                slices = f"{kind}({slices})"
            yield f"{self.name[node]}_{field.name} = {slices}"

    def _body(self) -> Iterator[str]:
        layout, parts = self.layout, self.network.parts
        for row, (node, field) in enumerate(layout.signals):
            yield f"{self.name[node]}.{field.name} = signal{row}"
        for row, (node, field) in enumerate(layout.noises):
            yield f"{self.name[node]}.{field.name} = noises[{row}, max(i - first, 0)]"
        pumped = {
            part.to for part in parts.values() if isinstance(part, Outlet) and part.reversible
        }
        for name in sorted(self.name["components", str(store)] for store in pumped):
            yield f"{name}_reach = max({name}.storage - {name}.floor, 0.0)"
        for node, part in parts.items():
            if isinstance(part, Store):
                yield from self._store(node)
            elif not isinstance(part, Outlet):
                yield from self._step(node)
        scores = [self.name[node] for node, part in parts.items() if isinstance(part, Objective)]
        if scores:
            weighted = " + ".join(f"{name}.weight * {name}.score" for name in scores)
            yield f"performance = ({weighted}) / ({_sum(scores, 'weight')})"
        for number, column in enumerate(layout.columns):
            yield f"rows[row, {number}] = {column.value}"

    def _saves(self) -> Iterator[str]:
        for node, record in self.layout.parts.items():
            part = self.network.parts[node]
            for field in declared(type(part)).values():
                # Clearing what every step sets anew spares the loop from holding on to it.
                read = field.role == "reading" and linked(part, field.through)
                if read or field.role in ("signal", "noise"):
                    yield f"{record.variable}.{field.name} = 0.0"
            yield f"save(state, {record.offset}, {record.variable})"
        yield f"save(state, {self.layout.clock.offset}, clock)"

    def _store(self, node: Node) -> Iterator[str]:
        store = self.name[node]
        if above := [self.name[other] for other in self.network.tributaries(node[1])]:
            yield f"{store}.received = {_sum(above, 'outflow')}"
        yield f"{store}.start_storage = {store}.storage"
        yield f"{store}.storage += ({store}.inflow + {store}.received) * dt"
        yield f"if rarely({store}.storage < 0.0):"  # a net loss cannot take more than is there
        yield f"    {store}.inflow -= {store}.storage * (1.0 / dt)"
        yield f"    {store}.storage = 0.0"
        outlets = self.network.outlets(node[1])
        if rationed := [other for other in outlets if not self._outlet(other).routed]:
            yield from self._ration(store, rationed)
        if routed := [other for other in outlets if self._outlet(other).routed]:
            yield from self._route(node, routed)
        for outlet in outlets:
            yield from self._call(outlet, "settle")
        yield from self._step(node)

    def _ration(self, store: str, outlets: list[Node]) -> Iterator[str]:
        names = [self.name[node] for node in outlets]
        for node, name in zip(outlets, names, strict=True):
            yield from self._step(node)
            yield f"{name}.outflow = 0.0 if {name}.request < 0.0 else {name}.request"
        yield f"left = {store}.storage - ({_sum(names, 'outflow')}) * dt"
        yield f"if rarely(left < {_extreme('max', names, 'floor')}):"
        for k, name in enumerate(names):
            yield f"    claims[{kernels.REQUEST}, {k}] = {name}.outflow"
            yield f"    claims[{kernels.FLOOR}, {k}] = {name}.floor"
            yield f"    claims[{kernels.PRIORITY}, {k}] = {name}.priority"
        yield f"    ration(claims, {len(names)}, {store}.storage, dt)"
        for k, name in enumerate(names):
            yield f"    {name}.outflow = claims[{kernels.REQUEST}, {k}]"
        yield f"    left = max({store}.storage - ({_sum(names, 'outflow')}) * dt, 0.0)"
        yield f"{store}.storage = left"
        for node, name in zip(outlets, names, strict=True):
            if (outlet := self._outlet(node)).reversible:
                reach = f"{self.name['components', str(outlet.to)]}_reach"
                yield f"if {name}.request < 0.0:"
                yield f"    lifted = min(-{name}.request * dt, {reach})"
                yield f"    {reach} -= lifted"
                yield f"    {store}.storage += lifted"
                yield f"    {name}.outflow = -lifted / dt"

    def _route(self, node: Node, outlets: list[Node]) -> Iterator[str]:
        store, names = self.name[node], [self.name[outlet] for outlet in outlets]
        floor = _extreme("min", names, "floor")
        steps = [line for outlet in outlets for line in self._step(outlet)]
        yield from steps  # for the floors, which may move with the season
        yield from (f"{name}.outflow = 0.0" for name in names)
        yield f"if rarely(max({store}.start_storage, {store}.storage) > {floor}):"
        routing = [
            *steps,
            f"weight = route(flood, {_sum(names, 'request')}, {floor}, {store}.ceiling, dt)",
            *(f"{name}.outflow += weight * {name}.request" for name in names),
            "if not flood.left > 0.0:",
            "    break",
            f"{store}.storage = flood.trial",
            *self._call(node, "measure"),
        ]
        yield f"    begin_routing(flood, {store}, dt)"
        yield "    while True:"
        yield _block(2, routing)
        yield f"    weight = end_routing(flood, {store}, {_sum(names, 'outflow')}, {floor}, dt)"
        yield from (f"    {name}.outflow *= weight" for name in names)

    def _step(self, node: Node) -> Iterator[str]:
        part = self.network.parts[node]
        for field in declared(type(part)).values():
            if field.role == "reading" and (others := linked(part, field.through)):
                names = [self.name["components", other] for other in others]
                yield f"{self.name[node]}.{field.name} = {_sum(names, field.reads)}"
        if not hasattr(part, "step"):
            raise DescriptionError([(node, f"{type(part).__name__} has no `step`. Write one.")])
        yield from self._call(node, "step")

    def _call(self, node: Node, method: str) -> Iterator[str]:
        kind = type(self.network.parts[node])
        if (function := getattr(kind, method, None)) is None:
            return
        known = (name for name, other in self.functions.items() if other is function)
        name = next(known, f"{method}_{self.name[node]}")
        self.functions[name] = function
        offered = self._offered(node)
        wanted = list(inspect.signature(function).parameters)[1:]
        for argument in wanted:
            if argument not in offered:
                cause = f"{kind.__name__}.{method} asks for {argument!r}, which is not on offer."
                raise DescriptionError([(node, f"{cause} {suggest(argument, offered)}")])
        yield f"{name}({', '.join([self.name[node], *map(offered.__getitem__, wanted)])})"

    def _offered(self, node: Node) -> dict[str, str]:
        """The arguments that a component's methods may ask for, and the loop's names for them."""
        part = self.network.parts[node]
        owners = {"": node}
        offered = {"clock": "clock"}
        for field in declared(type(part)).values():
            if field.role == "link" and not field.many and (name := getattr(part, field.name)):
                owners[f"{field.name}_"] = ("components", name)
                offered[field.name] = self.name["components", name]
        for prefix, owner in owners.items():
            for field in declared(type(self.network.parts[owner])).values():
                if field.role in ("table", "buffer"):
                    offered[prefix + field.name] = f"{self.name[owner]}_{field.name}"
        return offered

    def _outlet(self, node: Node) -> Outlet:
        part = self.network.parts[node]
        assert isinstance(part, Outlet)
        return part


def _sum(names: list[str], attribute: str) -> str:
    """A sum, bracketed in halves so that the processor can add the terms side by side."""
    if len(names) < 3:
        return " + ".join(f"{name}.{attribute}" for name in names)
    half = len(names) // 2
    return f"({_sum(names[:half], attribute)}) + ({_sum(names[half:], attribute)})"


def _extreme(function: str, names: list[str], attribute: str) -> str:
    terms = ", ".join(f"{name}.{attribute}" for name in names)
    return f"{function}({terms})" if len(names) > 1 else terms


def _block(depth: int, lines: "Iterator[str] | list[str]") -> str:
    return textwrap.indent("\n".join(lines) or "pass", "    " * depth)

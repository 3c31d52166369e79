"""The result of a scenario's run."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

from twin import Result, State

if TYPE_CHECKING:
    from scenarios.scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run(Result):
    """A `twin.Result` that knows its scenario, and the state that it began from, if any."""

    scenario: "Scenario"
    initial_state: State | None

    @classmethod
    def of(cls, result: Result, scenario: "Scenario", initial_state: State | None) -> Self:
        tables = {item.name: getattr(result, item.name) for item in fields(result)}
        return cls(**tables, scenario=scenario, initial_state=initial_state)

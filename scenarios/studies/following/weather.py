"""The inputs of an outlook: records that stand in for the future, and weather like today's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError
from subsystems import Component
from subsystems.contract import declared
from twin import Forcing, Model, Recorded, Timeline
from twin.streams import Streams
from twin.timeline import DAY, Floats, iso

RECENT_DAYS = 30
_KEPT_SHARE = 0.2
_FEWEST_YEARS = 10
_OPEN_ENDED = np.datetime64("9999-01-01")

Place = tuple[str, str, str]  # section, name and signal


@dataclass(frozen=True, eq=False)
class Weather:
    """Every varying signal of a dam, and what a user should know about them."""

    signals: Mapping[Place, Forcing]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, timeline: Timeline, *, resample: bool, lead: int) -> "Weather":
        """Draw whole years from records that do not cover `timeline`, or from all if asked.

        Those years begin `lead` seconds before the timeline, so that no joint falls early in it.
        """
        signals = dict(_signals(model))
        month = int(np.datetime64(timeline.start - lead, "s").astype("M8[M]").astype(int)) % 12 + 1
        drawn, warnings = {}, []
        for place, forcing in signals.items():
            if not isinstance(forcing, Recorded) or forcing.edges[-1] > _OPEN_ENDED:
                continue
            if forcing.random or resample or not _covers(forcing, timeline):
                whole = replace(forcing, repeat=None, year_start=month)
                if not whole.whole_years:  # as in a record of one calendar year
                    whole = replace(forcing, repeat=None)
                if whole.whole_years:
                    drawn[place] = whole
        common = set.intersection(*(set(r.whole_years) for r in drawn.values())) if drawn else set()
        for place, record in drawn.items():
            years = tuple(sorted(common)) or record.whole_years
            if not (signals[place].random or resample):
                warnings.append(
                    f"{'.'.join(place[1:])} has no values for all of {iso(timeline.start)} to "
                    f"{iso(timeline.end)}, so one of its {len(years)} whole years is drawn."
                )
            if place[2] == "inflow" and len(years) < _FEWEST_YEARS:
                warnings.append(
                    f"{place[1]}.inflow has only {len(years)} whole years to draw from, so the "
                    "bands and chances are coarse, and too narrow."
                )
            signals[place] = replace(record, repeat="resample", years=years)
        if not any(forcing.random for place, forcing in signals.items() if place[2] == "inflow"):
            warnings.append(
                "The inflow is not random, so the outlook shows no uncertainty in the weather. "
                "Draw years from a record with --resample, or give the inflow a generator."
            )
        return cls(signals, tuple(warnings))

    def like(
        self, reservoir: str, recent: float, timeline: Timeline, seed: int, replicates: int
    ) -> "Weather":
        """Only the weather whose last 30 days brought `reservoir` about the `recent` mean inflow.

        Of many draws of those days, the fifth that is nearest in rank is kept, or ten years' worth
        of a short record. Each goes on into the outlook, with all the dam's other random signals.
        """
        inflow = self.signals.get(("components", reservoir, "inflow"))
        if inflow is None or not inflow.random:
            raise InputError(
                f"--recent-inflow chooses among random inflows, but that of {reservoir!r} is not "
                "random. Add --resample if it is a record, or leave the option out."
            )
        share, warnings = _KEPT_SHARE, list(self.warnings)
        if isinstance(inflow, Recorded):
            share = min(max(share, _FEWEST_YEARS / len(inflow.whole_years)), 1.0)
        if share == 1:
            warnings.append(f"--recent-inflow has no effect on {_FEWEST_YEARS} years or fewer.")
        today = timeline.start // DAY * DAY
        past = Timeline(today - RECENT_DAYS * DAY, today, DAY)
        draws = range(round(replicates / share))
        means = np.array(
            [inflow.sample(past, Streams(seed, k), f"{reservoir}.inflow").mean() for k in draws]
        )
        if not means.min() <= recent <= means.max():
            warnings.append(
                f"The recent inflow, {recent:.3g} m3/s, lies outside all that was drawn for these "
                f"dates ({means.min():.3g} to {means.max():.3g} m3/s). The outlook understates it."
            )
        order = np.argsort(means, kind="stable")
        rank = int((means < recent).sum() + (means <= recent).sum()) // 2
        first = int(np.clip(rank - replicates // 2, 0, len(means) - replicates))
        kept = tuple(sorted(order[first : first + replicates].tolist()))
        chosen = {
            place: _Chosen(forcing, past.start, kept) if forcing.random else forcing
            for place, forcing in self.signals.items()
        }
        return Weather(chosen, tuple(warnings))

    def applied(self, model: Model, timeline: Timeline) -> Model:
        """The dam under these signals, over `timeline`."""
        sections: dict[str, dict[str, Component]] = {
            "components": dict(model.components),
            "objectives": dict(model.objectives),
        }
        for (section, name, signal), forcing in self.signals.items():
            sections[section][name] = replace(sections[section][name], **{signal: forcing})  # type: ignore[type-var]
        return replace(model, timeline=timeline, **sections)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class _Chosen(Forcing):
    """Replicate k sees what draw ``kept[k]`` of the `forcing` does, counted from `origin`."""

    forcing: Forcing
    origin: int
    kept: tuple[int, ...]

    @property
    def daily(self) -> bool:
        return self.forcing.daily

    @property
    def random(self) -> bool:
        return True

    def sample(self, timeline: Timeline, streams: Streams, name: str) -> Floats:
        counted = Timeline(timeline.start, timeline.end, timeline.step, self.origin)
        return self.forcing.sample(
            counted, Streams(streams.seed, self.kept[streams.replicate]), name
        )


def _signals(model: Model) -> Iterator[tuple[Place, Forcing]]:
    for section in ("components", "objectives"):
        for name, part in getattr(model, section).items():
            for signal in declared(type(part)):
                if isinstance(value := getattr(part, signal), Forcing):
                    yield (section, name, signal), value


def _covers(record: Recorded, timeline: Timeline) -> bool:
    try:
        record.sample(timeline.days if record.daily else timeline, Streams(0), "")
    except ValueError:
        return False
    return True

"""An outlook's figures as tables of text, for the terminal and the page alike."""

import pandas as pd

from scenarios.reports.wording import number, percent, volume_unit
from scenarios.studies.following.outlook import Outlook

_SHOWN = {"p10": "Low (10%)", "p50": "Median", "p90": "High (90%)"}
_MOST_EVENTS = 8


def storage_table(outlook: Outlook, reservoir: str) -> pd.DataFrame:
    storage, columns = outlook.storage[reservoir], {"Date": outlook.dates}
    size, unit = volume_unit(storage["p90"].max())
    for key, label in _SHOWN.items():
        columns[f"{label}, {unit}"] = [number(value / size, 4) for value in storage[key]]
    if reservoir in outlook.level:
        for key, label in _SHOWN.items():
            columns[f"{label}, m"] = [f"{value:.2f}" for value in outlook.level[reservoir][key]]
    return pd.DataFrame(columns)


def chance_table(outlook: Outlook) -> pd.DataFrame:
    """Shortage anywhere, the crossings, the spills, and any overtopping that occurs."""
    chances = outlook.chances.iloc[1:]
    events = {"Shortage": chances["any", "shortage"]}
    events |= {label: chances["crossing", label] for label in outlook.chance("crossing")}
    events |= {f"{name} spills": chances["spill", name] for name in outlook.chance("spill")}
    for name, chance in outlook.chance("overtopping").items():
        if chance:
            events[f"{name} overtops"] = chances["overtopping", name]
    shown = list(events.items())[:_MOST_EVENTS]
    columns = {label: [percent(value, 0) for value in values] for label, values in shown}
    return pd.DataFrame({"By": outlook.dates[1:], **columns})

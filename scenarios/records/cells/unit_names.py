"""The unit that a heading or a line of text states, if it plainly states one."""

import math
import re

from scenarios import units

# A stated unit is reported in the first of these spellings that means the same.
_USUAL = "m3/s cfs l/s Ml/d MGD TAF/d m3 hm3 Ml af TAF m cm mm ft mm/d km2 acres degC degF W MW GWh"
# Without brackets these are more often words or abbreviations than units.
_WORDS = {"a", "y", "in", "min", "c", "f", "k", "l", "dam", "ac", "mo", "mi", "sec", "hm"}
_STATISTIC = {
    "mean",
    "avg",
    "average",
    "min",
    "max",
    "obs",
    "sim",
    "observed",
    "simulated",
    "total",
}
_DATUM = re.compile(
    r"(c?m|ft|feet|met(?:er|re)s)[ ,]*(?:a\.? ?[mso]\.?|[üu]\.|ü|über|above|n\.? ?[mnag]|s\.? ?[nl]"
    r"|ahd|msl|\+|ö\.?h|o\.?h).*",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_SCALE = re.compile(r"\b(x ?)?10+\b|\b(thousand|million|billion|mil|mio|mill)|\d\^\d", re.I)
_MEGA = {"mm3": "Mm3", "ml": "Ml", "mw": "MW", "mwh": "MWh"}


def as_unit(text: str) -> str | None:
    """`text` as a unit in its usual spelling, if it is one, with or without brackets."""
    text = text.replace("Â", "").replace("³", "3").replace("м", "m").replace("/с", "/s")
    text = re.sub(r"^(in|en) +(?!/)", "", text.strip("()[]*.: "), flags=re.IGNORECASE)
    text = re.sub(r"^10(?=3 )", "10^", text)
    if datum := _DATUM.fullmatch(text):
        text = datum[1]
    # Headings are often all in one case, and no dam is measured in millilitres or milliwatts.
    text = re.sub(r"\b(mm3|ml|mwh?)\b", lambda m: _MEGA[m[0].lower()], text, flags=re.IGNORECASE)
    if not re.search(r"[^\W\d]|%", text) or not units.is_unit(text) or text.lower() == "dam":
        return None
    for usual in _USUAL.split():
        if units.measures(text, usual) and math.isclose(units.convert(3.0, text, usual), 3.0):
            return usual
    return text


def in_brackets(text: str) -> str | None:
    """The one unit that `text` gives in brackets."""
    found = set()
    for inside in _BRACKETS.findall(text):
        pieces = [inside] if as_unit(inside) else re.split(r"[,;] ", inside)
        found |= {as_unit(piece) for piece in pieces if piece.lower() not in ("min", "a")}
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def in_heading(heading: str) -> str | None:
    """The unit in such as "Flow (m3/s)", "FLOW_CFS", "q_m3_s" or "Storage, 1000 acre-ft"."""
    if unit := in_brackets(heading):
        rest = heading.replace(
            next(b for b in _BRACKETS.findall(heading) if in_brackets(f"({b})")), ""
        )
        return None if _SCALE.search(rest.replace("_", " ")) else unit
    tokens = re.split(r"[\s_:;]+|,\s|\.(?!\d)", _BRACKETS.sub("", heading).strip("*^. "))
    tokens = [token for token in tokens if token]
    while tokens and tokens[-1].lower() in _STATISTIC:
        tokens.pop()
    for begin in range(max(0, len(tokens) - 6), len(tokens)):
        head, tail = tokens[:begin], tokens[begin:]
        if tail[0].lower() in _WORDS - {"ac"} or (len(tail) == 1 and _is_word(tail[0], heading)):
            continue
        unit = as_unit(" ".join(tail))
        if unit is None and len(tail) > 1 and _is_duration(tail[-1]):
            unit = as_unit(f"{' '.join(tail[:-1])}/{tail[-1]}")
        if unit:
            cut_short = head and head[-1].lower() not in _WORDS and as_unit(head[-1])
            scaled = _SCALE.search(" ".join(head)) or head[-1:] in (["per"], ["k"], ["K"])
            return None if cut_short or scaled else unit
    return None


def _is_word(token: str, heading: str) -> bool:
    """Single letters count as units only as a suffix, as in level_m."""
    lone_letter = len(token) == 1 and token != "%" and len(heading.strip()) < 4
    return token.lower() in _WORDS or lone_letter


def _is_duration(token: str) -> bool:
    return token.isalpha() and units.is_unit(token) and units.measures(token, "s")

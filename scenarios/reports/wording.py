"""Numbers as they are written in a sentence or a table."""

import math

__all__ = ["MISSING", "number", "percent", "volume", "volume_unit"]

MISSING = "–"


def number(value: float, digits: int = 3) -> str:
    """`value` to `digits` significant figures, whole part in full: 0.0123, 12.3, 12,346."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(fraction: float, decimals: int = 1) -> str:
    """0.953 as 95.3%. Nearly always is never rounded to 100%, nor hardly ever to 0%."""
    if not math.isfinite(fraction):
        return number(fraction)
    text, least = f"{100 * fraction:z,.{decimals}f}", 10.0**-decimals
    if fraction > 0 and text == f"{0:.{decimals}f}":
        return f"<{least:.{decimals}f}%"
    if fraction < 1 - 1e-12 and text == f"{100:.{decimals}f}":
        return f">{100 - least:.{decimals}f}%"
    return f"{text.rstrip('0').rstrip('.') if decimals else text}%"


def volume_unit(largest_m3: float) -> tuple[float, str]:
    """The unit for volumes up to `largest_m3`: its size in m³ and its symbol."""
    return (1e6, "hm³") if abs(largest_m3) >= 1e6 else (1.0, "m³")


def volume(m3: float, digits: int = 3) -> str:
    """A volume with its unit: 86,400 m³, 170 hm³."""
    if math.isnan(m3):
        return MISSING
    size, symbol = volume_unit(m3)
    return f"{number(m3 / size, digits)} {symbol}"

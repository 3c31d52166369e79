"""Pirot's water model as one hand-fused numba loop: the practical floor for the engine.

It is given the weather, the noise and the failures ready-made, and keeps only a few totals. Its
numbers are written in, as a programmer who wanted speed alone would write them.
"""

import math

import numba
import numpy as np

from twin.streams import Streams

LEVEL = np.array([540.0, 555, 568, 580, 590, 600, 608, 616, 620])
STORAGE = np.array([0, 4.5, 16.8, 37.5, 62.5, 96, 129.6, 170, 193]) * 1e6
AREA = np.array([0, 0.6, 1.3, 2.1, 2.9, 3.8, 4.6, 5.5, 6]) * 1e6
RIVER_FLOW = np.array([0.0, 5, 15, 40, 80, 150, 300])
RIVER_LEVEL = np.array([364, 364.45, 364.85, 365.5, 366.3, 367.3, 369])
LEVEL_SLOPE, AREA_SLOPE = np.diff([LEVEL, AREA]) / np.diff(STORAGE)
RIVER_SLOPE = np.diff(RIVER_LEVEL) / np.diff(RIVER_FLOW)
CREST, BRIM = np.interp([615, 617.5], LEVEL, STORAGE)
TUNNEL = 8 * 0.015 * 9093 / (9.81 * math.pi**2 * 4.5**5)
PENSTOCK = 8 * 0.012 * 1400 / (9.81 * math.pi**2 * 2.4**5) / 4
FAILING = """environmental_outlet dam_body spillway firefighting power_tunnel penstock_diameter
penstock_leakage powerhouse_flow powerhouse_power zavoj_gauge_noise zavoj_gauge_drift
nisava_gauge_noise nisava_gauge_drift supply_intake supply_leakage"""


def inputs(pirot, result):
    """The arguments of `fused` for the replicate that gave `result`."""
    streams, parts = Streams(result.summary.seed, result.summary.replicate), pirot.components
    weather = [
        getattr(parts[name], key).sample(pirot.timeline.days, streams, f"{name}.{key}")
        for name, key in (("zavoj", "inflow"), ("nisava", "inflow"), ("evaporation", "temperature"))
    ]
    steps = pirot.timeline.steps
    noise = [streams(f"{name}_gauge.noise_draw").random(steps) for name in ("zavoj", "nisava")]
    table = result.functionality[FAILING.split()].to_numpy()
    starts = np.r_[0, 1 + np.flatnonzero(np.diff(table, axis=0).any(axis=1))]
    return (*weather, *noise, np.r_[starts, steps], np.ascontiguousarray(table[starts]))


@numba.njit(error_model="numpy")
def fused(visocica, nisava, air, lake_noise, river_noise, starts, functionality):
    """Mean system performance, energy in GWh, final storage and spill."""
    storage, level, area, row = 96e6, 600.0, 3.8e6, 5
    river, river_row = 364.73, 1
    head = basin = day_volume = time_left = performance = energy = spilled = 0.0
    arrivals, power_score, hour, day = np.zeros(24), 1.0, 0, 0
    for spell in range(len(functionality)):
        (outlet, body, weir, calm, tunnel, penstock, lining, turbines, grid,
         noise_a, drift_a, noise_b, drift_b, intake, mains) = functionality[spell]  # fmt: skip
        fish, fire, town, leak = 0.4 * outlet, 0.2 * (1 - calm), 0.15 * intake, 1 - lining
        lost = 0.1 * (1 - mains)
        met = max(town - lost, 0.0) / 0.15
        seepage, width = 3.85e-6 / max(body, 0.1), 0.42 * 27 * weir * math.sqrt(2 * 9.81)
        flow = 45 * turbines
        loss = (TUNNEL / max(tunnel, 1e-9) ** 5 + PENSTOCK / max(penstock, 1e-9) ** 5) * flow**2
        spread_a, spread_b = 0.2 / max(noise_a, 0.1), 0.2 / max(noise_b, 0.1)
        for i in range(starts[spell], starts[spell + 1]):
            sensed = level + (2 * lake_noise[i] - 1) * spread_a + 0.5 * (1 - drift_a)
            gauge = river + (2 * river_noise[i] - 1) * spread_b + 0.5 * (1 - drift_b)
            if hour == 0:
                time_left = 6 * min(max((sensed - 578) / 32, 0.0), 1.0)
            share = power = 0.0
            if time_left > 0 and sensed >= 578 and gauge <= 366.3:
                share = min(time_left, 1.0)
                time_left -= share
                head = max(level - 372.3 - loss, 0.0)
                power = grid * min(0.87 * 9810 * flow * head, 8e7)
            turbined, river_flow, supply = leak + share * flow * (share > 0 and head > 0), fish, met
            depth = max(700 / 56.7 * (air[day] + 3.66) + 60, 0.0) / (80 - air[day]) / 8.64e7
            net = visocica[day] - depth * area - seepage * level**2
            if storage + (net - fish - fire - town - turbined) * 3600 < 15e6:  # dead storage
                left = max((storage - 15e6) / 3600 + net, 0.0)
                first = min(left, fish + fire)
                drawn = min(left - first, town)
                granted = min(left - first - drawn, turbined)
                river_flow, supply = (
                    first * fish / (fish + fire + 1e-30),
                    max(drawn - lost, 0) / 0.15,
                )
                power *= max(granted - leak, 0.0) / (turbined - leak + 1e-30)
                net, turbined = net - first - drawn - granted, granted
            else:
                net -= fish + fire + town + turbined
            if share > 0:
                energy += share * power
                power_score = power * (1 / 8e7)
            spill = 0.0
            if level > 615:  # one linearised step of the routing equation
                root = width * math.sqrt(level - 615)
                rate, x = root * (level - 615), 1.5 * root * LEVEL_SLOPE[row] * 3600
                spill = net - (net - rate) * (1 + x / 2) / (1 + x + x * x / 2)
                spill = max(min(spill, (storage - CREST) / 3600 + net), 0.0)
                spilled += spill
            storage = min(max(storage + (net - spill) * 3600, 0.0), BRIM)
            while row > 0 and storage < STORAGE[row]:
                row -= 1
            while storage > STORAGE[row + 1]:
                row += 1
            level = LEVEL[row] + (storage - STORAGE[row]) * LEVEL_SLOPE[row]
            area = AREA[row] + (storage - STORAGE[row]) * AREA_SLOPE[row]

            day_volume += turbined - arrivals[hour]
            arrivals[hour] = turbined
            basin += turbined
            released = max(min(day_volume * (1 / 24), basin), basin - 7e5 / 3600, 0.0)
            basin -= released
            passing = nisava[day] + released
            while river_row > 0 and passing < RIVER_FLOW[river_row]:
                river_row -= 1
            while river_row < 5 and passing > RIVER_FLOW[river_row + 1]:
                river_row += 1
            river = (
                RIVER_LEVEL[river_row] + (passing - RIVER_FLOW[river_row]) * RIVER_SLOPE[river_row]
            )

            flood_score = min(max((367.3 - gauge) * (1 / 1.3), 0.0), 1.0)
            performance += min((river_flow + spill) * 2.5, 1.0) + flood_score + supply + power_score
            hour += 1
            if hour == 24:
                hour, day = 0, day + 1
    return performance / (4 * starts[-1]), energy / 1e9, storage, spilled * 3600

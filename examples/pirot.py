"""Pirot over many replicates, beside the one run that the paper shows."""

import argparse

import numpy as np
import pandas as pd

import scenarios

PAPER_FAILURES = [15, 1, 21, 24, 0, 0, 1, 14, 14, 5, 25, 5, 19, 1, 1, 0, 7]  # its Table 3

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replicates", type=int, default=200)

pirot = scenarios.load("pirot")
calm = pirot.without_hazards()
rows = []
for replicate in range(parser.parse_args().replicates):
    result = pirot.run(replicate=replicate)
    system = result.series["performance.system"]
    hours = calm.summarise(replicate=replicate).operating_hours["powerhouse"] / 10
    rows.append(
        {
            "hours a year without hazards": hours,
            "share of time below 0.8": (system < 0.8).mean(),
            "least performance": system.min(),
            **{f"failures of {name}": result.summary.failures[name] for name in pirot.subsystems},
        }
    )

runs = pd.DataFrame(rows)
table = pd.DataFrame(np.percentile(runs, [5, 50, 95], axis=0).T, runs.columns, ["5%", "50%", "95%"])
table["published"] = [1400, 0.6, 0.4, *PAPER_FAILURES]
print(table.round(2).to_string())

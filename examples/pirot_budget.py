"""One budget for Pirot, spent by the plan and by three rules of thumb, on fresh replicates.

Each rule ranks the subsystems, goes down its list, and buys each one's actions, the cheapest
first, while the money lasts. The actions and their costs are assumed.
"""

import scenarios
from analytics.ranking import fill_budget, pairing_factor

BUDGET = 1500
REPLICATES, FRESH_REPLICATES, FRESH_SEED = 200, 500, 2


def main() -> None:
    dam = scenarios.load("pirot")
    found = dam.prioritise(replicates=REPLICATES, budget=BUDGET, progress=True)
    assert found.plan is not None
    ranking = found.ranking
    print(ranking.drop(columns="tied_with").to_string(float_format="{:.4g}".format))
    print(f"The search tried {found.plan.sets_tried} sets; confirmed: {found.plan.gain}")

    costs = {name: action.cost for name, action in dam.actions.items()}
    cheapest = sorted(costs, key=costs.__getitem__)
    orders = {
        "damage potential": ranking["damage_potential"].sort_values(ascending=False).index,
        "failure count": ranking["failures"].sort_values(ascending=False).index,
        "age": sorted(dam.subsystems, key=lambda name: str(dam.subsystems[name].last_repair)),
    }
    bought = {"plan": frozenset(found.plan.actions)}
    for rule, order in orders.items():
        wishes = [a for name in order for a in cheapest if name in dam.actions[a].subsystems]
        bought[rule] = fill_budget(costs, BUDGET, wishes)

    variants = {rule: dam.with_actions(names) for rule, names in bought.items()}
    fresh = dam.compare(variants, replicates=FRESH_REPLICATES, seed=FRESH_SEED, progress=True)
    scores = {name: each.table["performance.system"] for name, each in fresh.ensembles.items()}
    for rule, names in bought.items():
        _, gain, low, high = 100 * fresh.table.loc[rule, "performance.system"]
        print(
            f"By {rule}: {gain:.2f} points ({low:.2f} to {high:.2f}) for "
            f"{sum(costs[name] for name in names):g}, with {', '.join(sorted(names))}.\n"
            f"  Energy {fresh.table['change'][rule, 'energy_gwh']:+.0f} GWh, overtoppings "
            f"{fresh.table['change'][rule, 'overtoppings']:+.1f}. Without pairing it would take "
            f"{pairing_factor(scores['baseline'], scores[rule]):.1f} times the replicates."
        )


if __name__ == "__main__":
    main()

"""The numbers of a command's JSON by group and name, and their comparison with fixed ones.

A group holds the figures that one correction would change, so that each has its own assertion.
"""

from collections import defaultdict

RELEASED_POLICIES = ("threshold", "look-ahead")
COUNTS = ("name", "histories", "records", "missing_records", "complete")
QUALITY = ("frequency_error", "missed_modes", "missing_records", "effective_samples")
VALUES = ("voi", "expected_cost", "policy_loss", "sensor_loss", "model_loss", "net_value")
PRICES = ("inspection_cost", "information_cost", "net_value", "gain", "break_even_price")


def of_run(result):
    """For the JSON of `run`, `report` or `vppi`."""
    groups = defaultdict(dict)

    def add(group, label, row, keys):
        groups[group] |= {f"{label}: {key}": row[key] for key in keys if key in row}

    add("counts", "run", result, COUNTS)
    for row in result["prior"]:
        label = f"prior, {row['repair_cost']:g}"
        add("prior", label, row, ("expected_cost", "repair_year"))
        add("vppi", label, row, ("vppi",))
    for row in result.get("quality", ()):
        add("quality", row["layout"], row, QUALITY)
    for row in _released(result.get("layouts", ())):
        label = f"layout {row['layout']}, {row['repair_cost']:g}, {row['policy']}"
        add("counts", label, row, ("sensors", "positions", "monitoring_cost"))
        add("value", label, row, VALUES)
    strategies = _released(result.get("strategies", ()))
    any_plan = any(row["inspections"] for row in strategies)
    for row in strategies:
        label = "{layout} and {inspections}, {repair_cost:g}, {policy}".format(**row)
        add("value", label, row, ("voi",))
        add("errors", label, row, ("voi_se",))
        for key in PRICES:
            # A gain is over the best plan of inspections, so it holds that plan's cost.
            inspected = row["inspections"] or (any_plan and key in ("gain", "break_even_price"))
            add("inspection costs" if inspected else "value", label, row, (key,))
    return groups


def of_placement(result):
    """The layouts are known by their positions, as tied ones may change places."""
    groups = defaultdict(dict)
    for row in result["ranking"]:
        label = f"at {row['positions']}"
        groups["counts"][f"{label}: monitoring_cost"] = row["monitoring_cost"]
        groups["value"] |= {f"{label}: {key}": row[key] for key in ("voi", "gain")}
    return groups


def of_update(result):
    groups = defaultdict(dict)
    groups["counts"] = {key: result[key] for key in ("records", "inspections", "explained", "now")}
    for kind in ("parameters", "damage", "bias", "slope", "frost"):
        for name, entry in result[kind].items():
            groups["posterior"] |= {f"{kind} {name}: {key}": entry[key] for key in ("mean", "sd")}
    for key in ("hazard", "prior_hazard"):
        groups["posterior"] |= {f"{key} {year}": h for year, h in enumerate(result[key], 1)}
    for row in _released(result["advice"]):
        label = f"{row['repair_cost']:g}, {row['policy']}"
        groups["advice"] |= {f"{label}: {key}": row[key] for key in ("repair_year", "due")}
    return groups


def differences(found, expected):
    """What lies outside `expected`, which holds a value and its absolute tolerance by name."""
    assert expected, "nothing to compare"
    wrong = {}
    for name, (value, tolerance) in expected.items():
        new = found[name]
        numbers = isinstance(value, float) and isinstance(new, float | int)
        if not (abs(new - value) <= tolerance if numbers else new == value):
            wrong[name] = f"{new}, and not {value} ± {tolerance}"
    return wrong


def within(figures, relative=0.0, absolute=0.0):
    """The figures with a tolerance for each float, as `differences` takes them."""
    return {
        name: (value, absolute + relative * abs(value) if isinstance(value, float) else 0)
        for name, value in figures.items()
    }


def _released(rows):
    return [row for row in rows if row["policy"] in RELEASED_POLICIES]

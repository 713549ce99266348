"""What two strain gauges are worth on `corrosion`, by their errors and their places."""

from threadpoolctl import threadpool_limits

import femvoi

CASES = (  # positions in m; bias, drift and scatter in µm/m
    ((6.0, 18.5), (5, 0.5, 3)),
    ((6.0, 18.5), (100, 1, 2)),
    ((6.0, 18.5), (100, 3, 2)),
    ((5.0, 17.5), (100, 1, 2)),
)
LIVES = 2**15


def study() -> femvoi.Study:
    """With a kind of gauge and a layout for each case."""
    gauges, layouts = {}, []
    for number, (positions, errors) in enumerate(CASES, 1):
        name = f"case {number}"
        gauges[name] = {"reads": "strain", "fibre": "top", "load": 1000.0}
        gauges[name] |= {
            k: 1e-6 * e for k, e in zip(("bias", "drift", "scatter"), errors, strict=True)
        }
        layouts.append({"name": name, "gauges": [{"kind": name, "position": x} for x in positions]})
    changes = {"estimator": "two-level", "histories": 2, "quick_histories": LIVES, "seed": 2}
    changes |= {"costs.repair": 3.5e4, "policy.compare": ["look-ahead"]}
    return femvoi.load_study("corrosion", changes | {"gauges": gauges, "layouts": layouts})


def main() -> None:
    result = femvoi.run(study(), workers=1)
    print(f"VPPI: {result.prior[0].vppi:,.0f}\n")
    print("| At, m | Bias, drift, scatter in µm/m | VoI |\n|---|---|---:|")
    for (positions, errors), row in zip(CASES, result.layouts, strict=True):
        at, sizes = " and ".join(map("{:g}".format, positions)), ", ".join(map(str, errors))
        print(f"| {at} | {sizes} | {row.voi:,.0f} ± {row.voi_se:.0f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""Han et al.'s Tables 6 to 11, worked out again from their printed inputs."""

from dataclasses import replace
from typing import Any

from ehgym.eval.studies.findings import Finding
from ehgym.hub import Hub
from ehgym.hub.planning import Appraisal
from ehgym.planning.pareto.schemes import Scheme, Season, appraise
from ehgym.report.text_tables import Rows

GREEN_KWH = 20_000 * 0.25 * 8760
SCHEME_B = Scheme(
    capacity_kw=20_000,
    investment=20_000 * 8000,
    yearly_investment=0.0,
    operation=0.3 * GREEN_KWH,
    green_kwh=GREEN_KWH,
    seasons={
        "summer": Season(0.139, (0.16, 0.76, 0.08)),
        "winter": Season(0.397, (0.19, 0.73, 0.08)),
        "interim": Season(0.463, (0.22, 0.7, 0.08)),
    },
)
# Scheme A's inputs are not printed. Its reserve and its benefit are nine tenths of B's.
A_SHARE, A_NETWORK, A_GENERATION = 0.9, 230.4e4, 17_182.6e4
UNIT = 10_000


def printed_schemes(rates: Appraisal) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the paper's schemes A and B, appraised from their printed inputs."""
    scheme_a = replace(SCHEME_B, capacity_kw=0, investment=A_NETWORK + A_GENERATION, operation=0)
    return appraise(replace(scheme_a, green_kwh=A_SHARE * GREEN_KWH), rates, 0), appraise(
        SCHEME_B, rates, 0
    )


def _printed_and_found(hub: Hub) -> dict[str, tuple[float, float]]:
    a, b = printed_schemes(hub.planning.appraisal or Appraisal())
    damage = b["avoided_damage"]
    figures = {
        "Table 6: investment": (16_000, b["investment"]),
        "Table 6: operation": (1314, b["operation"]),
        "Table 7: thermal plant saved": (42_710.5, b["saved_investment"]),
        "Table 8: fuel saved": (5606.4, b["saved_fuel"]),
        "Table 9: SO2": (178.4, damage["SO2"]),
        "Table 9: NOx": (100.9, damage["NOx"]),
        "Table 9: CO2": (627.6, damage["CO2"]),
        "Table 9: total": (910.2, sum(damage.values())),
        **{
            f"Table 10: {season}": (printed, own["cost"])
            for printed, (season, own) in zip((26.5, 75.8, 88.5), b["seasons"].items(), strict=True)
        },
        "Table 11: benefit": (10_787, b["benefit"]),
        "Table 11: comprehensive cost": (7101, b["comprehensive_cost"]),
        "Table 11: that of scheme A": (7876, a["comprehensive_cost"]),
    }
    return {title: (printed, found / UNIT) for title, (printed, found) in figures.items()}


def printed_rows(hub: Hub) -> Rows:
    """Return each figure as it is printed, beside the value that its inputs give."""
    rows = [[title, f"{a:,.1f}", f"{b:,.2f}"] for title, (a, b) in _printed_and_found(hub).items()]
    return [["10,000 CNY", "Printed", "From the inputs"], *rows]


def printed_findings(hub: Hub) -> list[Finding]:
    """Check whether the paper's printed figures follow from its printed inputs."""
    figures = _printed_and_found(hub)
    wrong = [title for title, (printed, found) in figures.items() if abs(printed - found) > 0.1]
    (_, cost_b), (_, cost_a) = list(figures.values())[-2:]
    tables = ", ".join(dict.fromkeys(title.partition(":")[0] for title in wrong))
    return [
        Finding(
            "Tables 6 to 11 follow from their inputs.",
            not wrong,
            f"These do not: {tables or 'none'}.",
        ),
        Finding(
            "On the paper's own inputs, B has the lower comprehensive cost.",
            cost_b < cost_a,
            f"Corrected, A has {cost_a:,.0f} and B {cost_b:,.0f}, in 10,000 CNY.",
        ),
    ]

"""Solve the electricity production model in every formulation with every stock solver.

    python scripts/solver_table.py

Prints the table of docs/solvers.md, and exits with status 1 if a pairing misses the reference.
"""

import sys

from reporting import machine, print_table, seconds

import cnls

REFERENCE_SSR = 2490681.660
SOLVERS = ("piqp", "clarabel", "highs", "ipopt")
FORMULATIONS = ("original", "slack", "penalized", "dual-matrix", "dual")


def main() -> int:
    firms = cnls.data.electricity()
    x, y = firms[["OPEX", "CAPEX"]], firms["Energy"]
    errors = []

    def cell(formulation: str, solver: str, relaxation: str) -> str:
        try:
            fit = cnls.fit(x, y, formulation=formulation, solver=solver, relaxation=relaxation)
        except cnls.NotCertifiedError as error:
            errors.append(float("inf"))
            return error.fit.status
        errors.append(abs(fit.ssr / REFERENCE_SSR - 1))
        return seconds(fit.seconds)

    for solver in SOLVERS:
        cnls.fit(x[:10], y[:10], solver=solver)
    print(machine())
    rows = (
        [
            f"`{form}`",
            *(f"{cell(form, each, 'auto')} / {cell(form, each, 'none')}" for each in SOLVERS),
        ]
        for form in FORMULATIONS
    )
    print_table("Seconds with / without relaxation", ["Formulation", *SOLVERS], rows)
    print(f"\nLargest relative error in the SSR: {max(errors):.0e}")
    return int(max(errors) > 1e-5)


if __name__ == "__main__":
    sys.exit(main())

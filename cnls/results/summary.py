"""What the summary of a fit says."""

from decimal import ROUND_UP, Context
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.results.cautions import steep_note
from cnls.results.contextual import AdjustedErrors
from cnls.results.determinacy import Determinacy
from cnls.results.sections import Section
from cnls.results.tuned import tuning_section

if TYPE_CHECKING:
    from cnls.results.result import Fit

FLOORED = (
    "The fit is all but exact, so the gap is measured against a small fixed loss, and not against "
    "the objective itself, which may be zero."
)
JOINTLY = "one of several curves, fitted and certified together so that none crosses another"
CHOICES = (
    "The certificate proves the fit for the discrete choices made. That no other choice is better "
    "rests on the solver's bound, which cnls cannot check."
)


def model_in_words(fit: "Fit") -> str:
    spec, sample = fit.spec, fit.sample
    directions = spec.for_each_input("monotone", fit.m)
    words = {"increasing": "increasing", "decreasing": "decreasing", "none": "not monotone"}
    inputs, shape = ", ".join(sample.x_names), spec.shape if spec.has_planes else "stepwise"
    if len(set(directions)) == 1:
        text = f"{sample.y_name} as a function of {inputs}: {shape}, {words[directions[0]]}"
    else:
        each = zip(sample.x_names, directions, strict=True)
        inputs = ", ".join(f"{name} ({words[direction]})" for name, direction in each)
        text = f"{sample.y_name} as a {shape} function of {inputs}"
    parts = [text, *filter(None, (term.words() for term in spec.terms(sample)))]
    if fit.run.extended:
        parts.append(JOINTLY if fit.run.jointly else "with any constraints added to the model")
    return "; ".join(parts) + "."


def status_in_words(fit: "Fit") -> str:
    if fit.status == "optimal" and fit.certificate.choice_gap is not None:
        return "optimal (the discrete choices rest on the solver's bound)"
    if fit.status == "optimal":
        local = " (a local optimum: the problem is not convex)"
        return "optimal" + (local if fit.certificate.local else "")
    if fit.status == "approximate":
        return "approximate (a fixed M or a loose tolerance was asked for)"
    return f"{fit.status}: NOT OPTIMAL, only the best fit found"


def distance_in_words(fit: "Fit", bound: float) -> str:
    rounded_up = float(Context(prec=2, rounding=ROUND_UP).create_decimal(bound))
    if fit.spec.multiplicative or fit.certificate.local:
        return f"fitted values within about {rounded_up:g} in logs (root mean square)"
    return f"fitted values within {rounded_up:g} in the units of y (root mean square)"


def certificate_section(fit: "Fit") -> Section:
    certificate = fit.certificate
    errors: list[tuple[Any, ...]] = [
        ("Worst violation, all pairs", f"{certificate.max_violation:.1e} sd(y)"),
        ("Relative gap", f"{certificate.gap:.1e}"),
        ("Stationarity", f"{certificate.stationarity:.1e}"),
    ]
    if fit.error_bound is not None:
        errors.append(("Distance from the optimum", distance_in_words(fit, fit.error_bound)))
    return Section("Certificate", errors, note=FLOORED if certificate.floored else "")


def fit_sections(fit: "Fit", determinacy: Determinacy, adjusted: AdjustedErrors) -> list[Section]:
    sample, certificate = fit.sample, fit.certificate
    rows: list[tuple[Any, ...]] = [
        ("Status", status_in_words(fit)),
        ("Observations", fit.n),
        ("Sum of squared residuals", f"{fit.ssr:.10g}"),
        ("R^2 of log y" if fit.spec.multiplicative else "R^2", fit.r2),
        ("Solver", f"{fit.solver}, formulation {fit.formulation}"),
        ("Rounds", f"{len(fit.rounds)} in {fit.seconds:.2f} s"),
    ]
    if fit.spec.loss != "squares":
        rows.insert(2, (f"{fit.spec.loss.capitalize()} loss", f"{fit.objective:.10g}"))
    sections = [
        Section("Fit", rows, note=model_in_words(fit)),
        certificate_section(fit),
    ]
    if (gap := certificate.choice_gap) is not None:
        shown = f"{gap:.1e}" if np.isfinite(gap) else "the solver gave no bound"
        gaps = [("Relative gap to the solver's bound", shown)]
        sections.append(Section("Discrete choices", gaps, note=CHOICES))
    if fit.tuning:
        sections.append(tuning_section(fit.tuning))
    if penalty := fit.penalty:
        figures = [
            ("M", penalty.big_m),
            ("R^2", f"{penalty.r2:.10f}"),
            ("rho", f"{penalty.rho:.10f}"),
        ]
        sections.append(Section("Penalty", [*figures, ("R^2_aug", penalty.r2_aug)]))
    if fit.spec.has_planes:
        sections.append(_marginal_products(fit, determinacy))
    if sample.z_names:
        sections.append(_contextual(fit, adjusted))
    return sections


def _marginal_products(fit: "Fit", determinacy: Determinacy) -> Section:
    products = np.asarray(fit.marginal_products())
    columns = {
        "min": products.min(axis=0),
        "median": np.median(products, axis=0),
        "mean": products.mean(axis=0),
        "max": products.max(axis=0),
    }
    if len(determinacy.undetermined) and len(determinacy.determined):
        columns["mean of determined rows"] = products[determinacy.determined].mean(axis=0)
    rows = [
        (name, *_rounded(values))
        for name, *values in zip(fit.sample.x_names, *columns.values(), strict=True)
    ]
    note = f"{determinacy.note} {steep_note(fit)}".strip()
    return Section("Marginal products", rows, ("", *columns), note)


def _contextual(fit: "Fit", adjusted: AdjustedErrors) -> Section:
    columns = {"coefficient": fit.delta, "std. error": fit.delta_se}
    note = adjusted.note
    if fit.spec.loss == "insensitive":
        del columns["std. error"]
        note = "The insensitive loss has no formula for standard errors. Use the bootstrap."
    if not adjusted.reason:
        columns["adjusted error"] = adjusted.values
    rows = list(zip(fit.sample.z_names, *columns.values(), strict=True))
    return Section("Contextual variables", rows, ("", *columns), note)


def _rounded(values: list[float]) -> list[float]:
    """Show as zero what is only a solver's rounding beside the largest value."""
    largest = max(map(abs, values))
    return [value if abs(value) > 1e-6 * largest else 0.0 for value in values]

"""A fit as a few small tables, which the terminal, the notebook and the report all show."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from cnls.result import Fit


@dataclass(frozen=True)
class Section:
    """A titled table. The first cell of a row is its label."""

    title: str
    rows: list[tuple[Any, ...]]
    header: tuple[str, ...] = ()
    note: str = ""


def model_in_words(fit: Fit) -> str:
    spec, sample = fit.spec, fit._sample
    directions = spec.for_each_input("monotone", fit.m)
    words = {"increasing": "increasing", "decreasing": "decreasing", "none": "not monotone"}
    inputs = ", ".join(sample.x_names)
    if len(set(directions)) == 1:
        text = f"{sample.y_name} as a function of {inputs}: {spec.shape}, {words[directions[0]]}"
    else:
        each = zip(sample.x_names, directions, strict=True)
        inputs = ", ".join(f"{name} ({words[direction]})" for name, direction in each)
        text = f"{sample.y_name} as a {spec.shape} function of {inputs}"
    parts = [text, f"{spec.returns} returns to scale", f"{spec.error} error"]
    parts.append("least squares" if spec.tau is None else f"{spec.loss} loss at tau = {spec.tau:g}")
    if sample.z_names:
        parts.append(f"contextual variables {', '.join(sample.z_names)}")
    if (sample.weights != 1).any():
        parts.append("weighted observations")
    if np.any(spec.ridge):
        parts.append(f"ridge {spec.ridge}")
    if spec.slope_bound is not None:
        parts.append(f"slopes bounded by {spec.slope_bound}")
    if fit._run.extended:
        parts.append("with any constraints added to the model")
    return "; ".join(parts) + "."


def status_in_words(fit: Fit) -> str:
    if fit.status == "optimal":
        local = " (a local optimum: the problem is not convex)"
        return "optimal" + (local if fit.certificate.local else "")
    if fit.status == "approximate":
        return "approximate (a fixed M or a loose tolerance was asked for)"
    return f"{fit.status}: NOT OPTIMAL, only the best fit found"


def fit_sections(fit: Fit) -> list[Section]:
    sample, certificate = fit._sample, fit.certificate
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
    errors: list[tuple[Any, ...]] = [
        ("Worst violation, all pairs", f"{certificate.max_violation:.1e} sd(y)"),
        ("Relative gap", f"{certificate.gap:.1e}"),
        ("Stationarity", f"{certificate.stationarity:.1e}"),
    ]
    sections = [Section("Fit", rows, note=model_in_words(fit)), Section("Certificate", errors)]
    if penalty := fit.penalty:
        figures = [
            ("M", penalty.big_m),
            ("R^2", f"{penalty.r2:.10f}"),
            ("rho", f"{penalty.rho:.10f}"),
        ]
        sections.append(Section("Penalty", [*figures, ("R^2_aug", penalty.r2_aug)]))
    slopes = [
        (name, *_rounded([each.min(), np.median(each), each.mean(), each.max()]))
        for name, each in zip(sample.x_names, fit._marginal_products.T, strict=True)
    ]
    sections.append(Section("Marginal products", slopes, ("", "min", "median", "mean", "max")))
    if sample.z_names:
        estimates = list(zip(sample.z_names, fit._delta, fit.delta_se, strict=True))
        sections.append(
            Section("Contextual variables", estimates, ("", "coefficient", "std. error"))
        )
    return sections


def _rounded(values: list[float]) -> list[float]:
    """Show as zero what is only a solver's rounding beside the largest value."""
    largest = max(map(abs, values))
    return [value if abs(value) > 1e-8 * largest else 0.0 for value in values]


def show(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "n/a"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.5g}"


def printable(text: str) -> str:
    """Replace the control characters that a name from a file could send to a terminal."""
    return "".join(each if each.isprintable() else " " for each in text)


def as_text(sections: list[Section]) -> str:
    blocks = []
    for section in sections:
        table = [section.header] * bool(section.header) + section.rows
        cells = [[printable(show(cell)) for cell in row] for row in table]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [section.title]
        lines += textwrap.wrap(
            printable(section.note), 96, initial_indent="  ", subsequent_indent="  "
        )
        for label, *values in cells:
            align = str.rjust if section.header else str.ljust
            rest = (align(value, width) for value, width in zip(values, widths[1:], strict=True))
            lines.append("  ".join(["", label.ljust(widths[0]), *rest]).rstrip())
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def html_table(section: Section) -> str:
    def cells(row: tuple[Any, ...], tag: str) -> str:
        label, *values = (html.escape(show(cell)) for cell in row)
        side = "right" if section.header else "left"
        rest = "".join(f'<{tag} style="text-align:{side}">{value}</{tag}>' for value in values)
        return f'<tr><th style="text-align:left">{label}</th>{rest}</tr>'

    head = f"<thead>{cells(section.header, 'th')}</thead>" if section.header else ""
    return (
        f"<table>{head}<tbody>{''.join(cells(row, 'td') for row in section.rows)}</tbody></table>"
    )


def as_html(sections: list[Section]) -> str:
    return "".join(
        f"<h4>{html.escape(each.title)}</h4><p>{html.escape(each.note)}</p>{html_table(each)}"
        for each in sections
    )

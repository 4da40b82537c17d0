"""Every option once: it is a flag, and under the same name a key of the config file."""

import argparse
import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cnls.errors import InputError
from cnls.models.distances import REFUSED


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("text")
    return value


def path(value: Any) -> str:
    """Text that a config file's folder applies to."""
    if not text(value):
        raise ValueError("a file name")
    return value


def label(value: Any) -> str:
    """A name that a config file may give as a number."""
    return str(value) if type(value) is int else text(value)


def response(value: Any) -> str:
    if isinstance(value, list):
        raise ValueError("one column (`cnls distance` takes several)")
    return label(value)


def labels(value: Any) -> str | list[str]:
    """One name or several. Text stays whole: only the file tells if its commas part names."""
    return list_of(label)(value) if isinstance(value, list) else label(value)


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def _converter(kind: type, allowed: tuple[type, ...], expected: str) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        try:
            if type(value) in allowed:
                return kind(value)
        except (ValueError, OverflowError):
            pass
        raise ValueError(expected)

    return convert


number = _converter(float, (str, int, float), "a number")
whole = _converter(int, (str, int), "a whole number")


def list_of(item: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    """A TOML array, or text with commas; a name with a comma in it goes in double quotes."""

    def convert(value: Any) -> list[Any]:
        if isinstance(value, str):
            value = [
                part.strip()
                for part in next(
                    csv.reader([" ".join(value.splitlines())], skipinitialspace=True), []
                )
            ]
        items = value if isinstance(value, list) else [value]
        if not items or "" in items:
            raise ValueError("a list with no empty item, such as A,B")
        return [item(each) for each in items]

    return convert


def one_or_each(item: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        items = list_of(item)(value)
        return items[0] if len(items) == 1 else items

    return convert


def counts(value: Any) -> list[int]:
    """A list of whole numbers, in which FIRST:LAST or FIRST:LAST:STEP includes both ends."""
    numbers: list[int] = []
    for item in list_of(label)(value):
        parts = [whole(part) for part in item.split(":")]
        first, last, step = parts[0], parts[:2][-1], parts[2] if len(parts) > 2 else 1
        if len(parts) > 3 or not 1 <= first <= last or step < 1 or last - first > 10_000 * step:
            raise ValueError("positive whole numbers, such as 50,100 or 50:700:50")
        numbers += range(first, last + 1, step)
    return numbers


def _interval(value: Any) -> list[float | None]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError
    return [number(end) if str(end).strip() else None for end in ends]


def by_name(item: Callable[[Any], Any], example: str) -> Callable[[Any], dict[str, Any]]:
    """A TOML table, or a list of NAME=VALUE."""

    def convert(value: Any) -> dict[str, Any]:
        try:
            if isinstance(value, dict):
                return {name: item(each) for name, each in value.items()}
            pairs = [each.rsplit("=", 1) for each in list_of(text)(value)]
            if len(named := {name.strip(): item(each) for name, each in pairs}) == len(pairs):
                return named
        except ValueError:
            pass
        raise ValueError(f"like {example}, with each name once")

    return convert


def big_m(value: Any) -> float | str:
    try:
        return value if value in ("auto", "rule") else number(value)
    except ValueError:
        raise ValueError("a number, auto or rule") from None


@dataclass(frozen=True)
class Option:
    name: str
    convert: Callable[[Any], Any]
    metavar: str | None
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any, where: str) -> Any:
        try:
            return self.convert(value)
        except ValueError as error:
            raise InputError(f"{where} must be {error}, not {value!r}.") from None


DATA = Option("data", path, "DATA", "a file, - for standard input, electricity, baltimore or farms")
ID = Option("id", labels, "A,B", "the column or columns that name the rows")
COLUMNS = (
    Option("y", response, "COLUMN", "the response"),
    Option("x", list_of(label), "A,B", "the inputs"),
    Option("bads", list_of(label), "A,B", "undesirable outputs, under weak disposability"),
    Option("z", list_of(label), "A,B", "contextual variables, which enter linearly"),
    Option("categories", list_of(label), "A,B", "columns of --z whose numbers are only codes"),
    Option("weights", label, "COLUMN", "observation weights"),
    ID,
    Option("log_y", switch, None, "fit the logarithm of the response"),
)
NETPUTS = (
    Option("y", list_of(label), "A,B", "the outputs"),
    Option("x", list_of(label), "A,B", "the inputs"),
    Option("bads", list_of(label), "A,B", "undesirable outputs"),
    ID,
)
ORIENTATION = Option("orientation", text, "HOW", "directional, input or output")
DIRECTION = (
    Option("gx", one_or_each(number), "G,G", "the step down in each input"),
    Option("gy", one_or_each(number), "G,G", "the step up in each output"),
    Option("gb", one_or_each(number), "G,G", "the step down in each undesirable output"),
)
PANEL = (
    Option("unit", label, "COLUMN", "rank the units, such as firms, that this column names"),
    Option("period", label, "COLUMN", "each row's year, date or other period"),
    Option("effects", text, "fixed|random", "how a unit's level is estimated; default: fixed"),
    Option("trend", switch, None, "add a linear trend in time"),
)
READING = (
    Option("sheet", label, "NAME", "the workbook's sheet, by name or number"),
    Option("encoding", text, "NAME", "such as utf-8, utf-16 or cp1250"),
    Option("delimiter", text, "CHAR", "a character, tab or whitespace"),
    Option("decimal", text, "point|comma", "the decimal mark; the other mark groups thousands"),
    Option("header_line", whole, "N", "the line that has the column names; 0 if none has"),
    Option("drop_lines", counts, "N,A:B", "leave out these lines"),
    Option("keep_lines", counts, "N,A:B", "fit these lines, whatever they look like"),
    Option("last_row", text, "keep|drop", "what to do with a last row that may be a total"),
    Option("drop_missing", switch, None, "leave out rows with a missing value"),
)
TAU = Option("tau", number, "T", "the quantile or expectile, between 0 and 1")
GAP = Option("gap", number, "G", "with several taus, the least height between curves; default: 0")
MODEL = (
    Option("shape", text, "concave|convex|none", "default: concave; none is monotone only"),
    Option(
        "monotone",
        one_or_each(text),
        "HOW",
        "increasing (default), decreasing, none; or one an input",
    ),
    Option(
        "returns",
        text,
        "HOW",
        "to scale: variable (default), constant, non-increasing, non-decreasing",
    ),
    Option("error", text, "additive|multiplicative", "default: additive"),
    Option("loss", text, "NAME", "squares (default), quantile, expectile or insensitive"),
    replace(TAU, convert=one_or_each(number), help=f"{TAU.help}; a list for several curves"),
    Option("epsilon", number, "E", "the size of residual that the insensitive loss ignores"),
    Option("ridge", one_or_each(number), "R", "a penalty on the squared slopes"),
    Option("lasso", one_or_each(number), "L", "a penalty on the absolute slopes"),
    Option("slope_bound", one_or_each(number), "B", "the largest size of a slope"),
    Option("lipschitz", number, "L", "the largest Euclidean norm of a plane's slopes"),
    Option("smooth", number, "W", "a penalty on slopes that leave the linear fit's"),
)
LIMITS = (
    Option(
        "slope_limits",
        by_name(_interval, "A=0.1:2,B=:5"),
        "A=LOW:HIGH",
        "limits on slopes; an empty end is open",
    ),
    Option(
        "slope_ratios",
        by_name(_interval, "A/B=0.5:2"),
        "A/B=LOW:HIGH",
        "limits on one slope divided by another",
    ),
)
BIG_M = Option("big_m", big_m, "M", "the penalty: auto (default), rule, or a number")
PROGRESS = Option("progress", switch, None, "show progress; default: on a terminal")
TIME_LIMIT = Option("time_limit", number, "SECONDS", "stop with the best feasible fit so far")
METHOD = (
    Option("formulation", text, "NAME", "original (default), slack, penalized, dual-matrix, dual"),
    Option("solver", text, "NAME", "auto (default), a profile, or see `cnls solvers`"),
    Option("relaxation", text, "START", "auto (default), none, afriat, sweet-spot, nearest"),
    Option("add", text, "RULE", "pairs to add each round: auto (default), one, group, all"),
    BIG_M,
    Option("tolerance", number, "T", "the error that the certificate accepts; default: 1e-6"),
    TIME_LIMIT,
    Option("max_rounds", whole, "N", "the most rounds or iterations"),
    Option("threads", whole, "N", "default: all cores"),
    PROGRESS,
    Option("verbose", switch, None, "show the solver's own output"),
)
JSON = Option("json", switch, None, "print one JSON object and nothing else")
FIT_OUTPUT = (
    Option("out", path, "DIR", "write fit.json, observations.csv and left_out.csv there"),
    Option("report", path, "FILE.html", "write a self-contained page"),
    Option("excel", path, "FILE.xlsx", "write a workbook"),
    JSON,
)
SEED = Option("seed", whole, "N", "the seed of everything random; default: 0")
ANALYSIS = (
    Option("tune", switch, None, "choose --ridge or --smooth by cross-validation"),
    Option("tune_folds", whole, "FOLDS", "its folds; default: 5, or 3 for many rows"),
    Option("stoned", text, "METHOD", "efficiency by moments, likelihood, deterministic or kernel"),
    Option("frontier", text, "production|cost", "default: production if concave, cost if convex"),
    Option(
        "distribution", text, "half-normal|exponential", "of inefficiency; default: half-normal"
    ),
    Option("dea", switch, None, "set DEA and FDH scores beside those of --stoned"),
    Option("hedonic", switch, None, "compare with other models; implied by --log-y and --cv"),
    Option("cv", whole, "FOLDS", "cross-validate both fits"),
    Option("abatement", switch, None, "the marginal cost of cutting each of --bads"),
    Option("prices", by_name(number, "A=2,B=0.5"), "A=P,B=P", "of --y and inputs, for --abatement"),
    Option("abatement_taus", list_of(number), "T,T", "its expectiles; default: 0.05,0.15,...,0.95"),
    Option("bootstrap", whole, "N", "intervals from N resamples"),
    Option("level", number, "P", "the intervals' level; default: 0.95"),
    SEED,
)
WORKERS = (
    Option("jobs", whole, "N", "local processes; default: one a core"),
    Option("scheduler", text, "ADDRESS", "use the Dask cluster at this address"),
)
GRID = (
    Option("n", counts, "N,N", "numbers of rows: a list, or FIRST:LAST:STEP"),
    Option("m", counts, "M,M", "numbers of inputs, likewise"),
    Option("replications", whole, "N", "data sets in each cell; default: 20"),
    Option("noise", number, "SD", "the noise's standard deviation; default: 10"),
    Option("formulation", list_of(text), "A,B", "default: original"),
    Option("solver", list_of(text), "A,B", "default: auto"),
    Option("relaxation", list_of(text), "A,B", "default: auto"),
    BIG_M,
    TIME_LIMIT,
    SEED,
)
OUTPUT = Option("output", path, "FILE", "the file to write")
EXPORT = (OUTPUT, Option("relaxed", switch, None, "solve, then write only the working pairs"))
PREDICT = (
    OUTPUT,
    ID,
    Option("method", text, "planes|minimal", "how to go beyond the data; default: planes"),
    JSON,
)


def _named(group: tuple[Option, ...], *names: str) -> tuple[Option, ...]:
    return tuple(option for option in group if option.name in names)


DISTANCE_COLUMNS = NETPUTS + _named(COLUMNS, "z", "categories", "weights")
DISTANCE = (
    replace(ORIENTATION, help="directional (default), input or output"),
    *DIRECTION,
    *_named(MODEL, "returns", "loss"),
    TAU,
)
# Known but not listed, so that they are refused with a reason, in a config file too.
NOT_FOR_DISTANCE = tuple(
    replace(option, help=argparse.SUPPRESS)
    for option in _named(COLUMNS + MODEL + LIMITS + METHOD, *REFUSED)
)
DEA = (
    replace(ORIENTATION, help="input (default), output or directional"),
    *_named(MODEL, "returns"),
    Option("convex", switch, None, "DEA (default); --no-convex is FDH"),
    Option("super_efficiency", switch, None, "score each unit against the others only"),
    *DIRECTION,
)
REFERENCE = Option("reference", path, "FILE", "other units, which make the frontier")
DEA_OUTPUT = (
    Option("out", path, "DIR", "write observations.csv, peers.csv and left_out.csv there"),
    *_named(FIT_OUTPUT, "report", "excel", "json"),
)

SHARED = {
    "columns": COLUMNS,
    "model": (*MODEL, *LIMITS, GAP),
    "method": METHOD,
    "reading the file": READING,
}
COMMANDS: dict[str, dict[str, tuple[Option, ...]]] = {
    "fit": {
        **SHARED,
        "panels": PANEL,
        "analysis": ANALYSIS,
        "many fits": WORKERS,
        "output": FIT_OUTPUT,
    },
    "distance": {
        "columns": DISTANCE_COLUMNS,
        "model (the default direction is each column's mean size)": DISTANCE + NOT_FOR_DISTANCE,
        "method": (
            Option("formulation", text, "NAME", "original (default) or, if directional, slack"),
            *(option for option in METHOD if option.name not in ("formulation", "big_m")),
        ),
        "reading the file": READING,
        "analysis": _named(ANALYSIS, "stoned", "distribution", "dea"),
        "output": (
            *FIT_OUTPUT,
            Option("export", path, "FILE", "also write .lp, .nl, .mps or .gms"),
        ),
    },
    "dea": {
        "columns": NETPUTS,
        "model (the default direction is each column's mean size)": (*DEA, REFERENCE),
        "reading the file": READING,
        "output": DEA_OUTPUT,
    },
    "export": {**SHARED, "output": EXPORT},
    "predict": {"output": PREDICT, "reading the file": READING},
    "simulate": {"grid": GRID, "many fits": WORKERS, "output": (OUTPUT, PROGRESS)},
    "solvers": {"output": (JSON,)},
}


def options_of(command: str) -> dict[str, Option]:
    return {option.name: option for group in COMMANDS[command].values() for option in group}


def chosen(settings: dict[str, Any], group: tuple[Option, ...]) -> dict[str, Any]:
    return {option.name: settings[option.name] for option in group if option.name in settings}

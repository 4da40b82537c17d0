"""The account of the lines that are not fitted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from cnls.errors import InputError

MISSING_VALUE = "a missing value"
ON_REQUEST = "as asked"


@dataclass
class Verdicts:
    """Why each line is `left_out`, and why others are in `doubt`. The `kept` ones are neither."""

    kept: set[int] = field(default_factory=set)
    left_out: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)

    def leave_out(self, line: int, reason: str) -> None:
        if line not in self.kept:
            self.left_out.setdefault(int(line), reason)

    def doubt(self, line: int, sign: str) -> None:
        if line not in self.kept and line not in self.left_out:
            self.doubts[int(line)] = sign

    def notices(self) -> list[str]:
        by_reason: dict[str, list[int]] = {}
        for line, reason in sorted(self.left_out.items()):
            by_reason.setdefault(reason, []).append(line)
        notices = [f"Left out {listed(lines)}, {reason}." for reason, lines in by_reason.items()]
        if rest := sorted(line for lines in list(by_reason.values())[12:] for line in lines):
            notices[12:] = [f"Left out {listed(rest)}, which are no observations either."]
        return notices

    def require_no_doubt(self, name: str, last_line: int) -> None:
        if not (lines := sorted(self.doubts)):
            return
        signs = "; ".join(f"line {line} {self.doubts[line]}" for line in lines[:5])
        signs += f"; and so on for {len(lines) - 5} more" * (len(lines) > 5)
        those, them = ",".join(map(str, lines)), "them" if len(lines) > 1 else "it"
        raise InputError(
            f"{name}, {signs}. Such a row may be no observation. Leave {them} out with "
            f"--drop-lines {those}, or fit {them} with --keep-lines {those}"
            + (" (or --last-row drop or keep)." if lines == [last_line] else ".")
        )


def listed(lines: Sequence[int] | Any) -> str:
    more = f" and {len(lines) - 10} more" if len(lines) > 10 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}{more}"


def require_lines(asked: Iterable[int], lines: Sequence[int], flag: str, name: str) -> None:
    if absent := sorted(set(asked).difference(lines) if asked else ()):
        raise InputError(
            f"{name} has no row of the table on {listed(absent)}: its rows are on lines "
            f"{lines[0]} to {lines[-1]}. Correct {flag}."
        )

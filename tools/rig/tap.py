# SPDX-License-Identifier: GPL-2.0
"""Reads the TAP of guest tests and the nested KTAP of KUnit."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from .jobs import Case

PLAN = re.compile(r"1\.\.(\d+)")
RESULT = re.compile(r"(not )?ok \d+ (?:- )?(.*)")
INDENT = 4


@dataclass
class _Level:
    """A plan, and the results so far that belong to it."""

    planned: int | None = None
    results: int = 0
    cases: list[Case] = field(default_factory=list)

    def close(self) -> list[Case]:
        if self.planned is None:
            return [*self.cases, Case("plan", "the plan is missing: the test did not finish")]
        if self.planned != self.results or self.results == 0:
            return [*self.cases, Case("plan", f"{self.results} results of {self.planned} planned")]
        return self.cases


def parse(text: str) -> list[Case]:
    """The innermost cases. A skipped one fails, and so does a plan that is missing or unmet.

    The comments just before a result explain it, as in KTAP.
    """
    levels: defaultdict[int, _Level] = defaultdict(_Level)
    comments: list[str] = []
    for line in text.splitlines():
        content = line.lstrip(" ")
        depth = (len(line) - len(content)) // INDENT
        if plan := PLAN.fullmatch(content):
            levels[depth].planned = (levels[depth].planned or 0) + int(plan.group(1))
        elif result := RESULT.fullmatch(content):
            failed = bool(result.group(1)) or "# SKIP" in content
            case = Case(result.group(2), "\n".join([*comments, content]) if failed else None)
            levels[depth].results += 1
            levels[depth].cases += _with_subtests(case, levels.pop(depth + 1, None))
            comments = []
        elif content.startswith("#") or (comments and depth):
            comments.append(content)
    unfinished = [case for depth in levels if depth for case in levels[depth].cases]
    return levels[0].close() + unfinished


def _with_subtests(parent: Case, subtests: _Level | None) -> list[Case]:
    if subtests is None:
        return [parent]
    # KUnit's parameterised tests state no plan.
    inner = subtests.close() if subtests.planned is not None else subtests.cases
    cases = [Case(f"{parent.name}: {case.name}", case.failure) for case in inner]
    if parent.failure and not any(case.failure for case in cases):
        cases.append(parent)
    return cases

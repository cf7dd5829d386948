"""Runs the board test and holds its result."""

from dataclasses import dataclass, field
from datetime import datetime

from pulsebench.bench.check.evidence import Evidence, collect
from pulsebench.bench.check.limits import Limits
from pulsebench.bench.check.steps import Finding, judge
from pulsebench.bench.rig import Rig
from pulsebench.progress import Progress


@dataclass(frozen=True, eq=False)
class CheckResult:
    evidence: Evidence
    limits: Limits
    findings: tuple[Finding, ...]
    finished: datetime = field(default_factory=lambda: datetime.now().astimezone())

    @property
    def passed(self) -> bool:
        return all(finding.outcome != "fail" for finding in self.findings)

    @property
    def summary(self) -> str:
        outcomes: list[str] = [finding.outcome for finding in self.findings]
        words = {"pass": "passed", "fail": "failed", "skipped": "skipped"}
        counts = ", ".join(f"{outcomes.count(key)} {word}" for key, word in words.items())
        simulated = " (simulated board)" if self.evidence.info.simulated else ""
        return f"{'PASS' if self.passed else 'FAIL'}: {counts}{simulated}"


def check_board(rig: Rig, limits: Limits, progress: Progress) -> CheckResult:
    evidence = collect(rig, limits, progress)
    return CheckResult(evidence, limits, tuple(judge(evidence, limits)))


def describe_finding(finding: Finding) -> str:
    """The sensors at fault, what was measured and the likely cause, in one line."""
    text = finding.detail
    if finding.sensors:
        plural = "s" * (len(finding.sensors) > 1)
        text = f"sensor{plural} {', '.join(map(str, finding.sensors))}: {text}"
    return f"{text}. Likely cause: {finding.cause}" if finding.cause else text

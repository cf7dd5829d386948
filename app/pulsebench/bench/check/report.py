"""The board test's result as one HTML page, and as JSON."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pulsebench.bench.charts import COLOURS, Chart, Series, write_report
from pulsebench.bench.check.result import CheckResult, describe_finding
from pulsebench.bench.metrics import spectrum
from pulsebench.settings.files import whole_file

JSON_FORMAT = 1
_SHOWN_S = 5
_SMOOTH_HZ = 0.5


def write_html(result: CheckResult, path: Path, note: str = "") -> None:
    write_report(
        path,
        "check.html",
        result=result,
        info=result.evidence.info,
        note=note,
        findings=[(finding, describe_finding(finding)) for finding in result.findings],
        sensors=_sensors(result),
        traces=_traces(result),
        spectra=_spectra(result),
    )


def write_json(result: CheckResult, path: Path, note: str = "") -> None:
    content = {
        "format": JSON_FORMAT,
        "passed": result.passed,
        "finished": result.finished.isoformat(timespec="seconds"),
        "note": note,
        "board": asdict(result.evidence.info),
        "current_ma": result.evidence.current_ma,
        "steps": [asdict(finding) for finding in result.findings],
        "sensors": [
            {name: round(value, 4) if math.isfinite(value) else None for name, value in s.items()}
            for s in _sensors(result)
        ],
        "limits": result.limits.model_dump(),
    }
    with whole_file(path) as draft:
        draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _sensors(result: CheckResult) -> list[dict[str, float]]:
    figures = asdict(result.evidence.figures)
    return [
        {"sensor": index + 1, **{name: float(values[index]) for name, values in figures.items()}}
        for index in range(result.evidence.info.channels)
    ]


def _traces(result: CheckResult) -> list[Chart]:
    info = result.evidence.info
    shown = result.evidence.lit[: round(_SHOWN_S * info.rate_hz)]
    time_s = np.arange(len(shown), dtype=np.float64) / info.rate_hz
    faults = {sensor: f.step for f in result.findings for sensor in f.sensors}
    return [
        Chart(
            f"Sensor {n}" + (f": {faults[n]}" if n in faults else ""),
            "s",
            "counts",
            [Series(time_s, shown[:, n - 1], COLOURS[n in faults])],
        )
        for n in range(1, info.channels + 1)
    ]


def _spectra(result: CheckResult) -> list[Chart]:
    evidence = result.evidence
    faulty = {sensor - 1 for finding in result.findings for sensor in finding.sensors}
    charts = []
    for title, table in (("Spectra, LEDs on", evidence.lit), ("Spectra, dark", evidence.dark)):
        if table is not None:
            hz, power = spectrum(evidence.ppg(table), evidence.info.rate_hz)
            smooth = np.ones(max(round(_SMOOTH_HZ / hz[1]), 1))
            series = [
                Series(
                    hz,
                    10 * np.log10(np.convolve(power[:, i], smooth / len(smooth), "same") + 1e-4),
                    COLOURS[i in faulty],
                )
                for i in sorted(range(evidence.info.channels), key=faulty.__contains__)
            ]
            charts.append(Chart(title, "Hz", "dB counts² / Hz", series, (455, 240)))
    return charts

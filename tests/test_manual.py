import re
from dataclasses import replace
from pathlib import Path

import pytest

from pulsebench.dsp.pipeline import Pipeline
from pulsebench.dsp.registry import STAGES, default_tuning
from pulsebench.settings.presets import load_preset
from pulsebench.settings.tuning import Tuning
from pulsebench.simulator.offline import simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_the_example_method_works_with_one_registry_line():
    module = {}
    exec(example("architecture.md", "python"), module)
    stages = tuple(
        replace(stage, methods=(*stage.methods, module["MedianInterval"]))
        if stage.key == "heart_rate"
        else stage
        for stage in STAGES
    )
    chosen = {"methods": {"heart_rate": "median"}, "median": {"beats": 5}}
    run = simulate(20, hr_bpm=80)
    output = Pipeline(run.info, Tuning.default(stages).updated(chosen)).process(run.block)
    assert output.readings[-1].hr.value == pytest.approx(80, abs=3)


def test_the_example_preset_loads(tmp_path):
    (tmp_path / "p.toml").write_text(example("tuning.md", "toml"))
    assert load_preset(str(tmp_path / "p.toml"), default_tuning()).groups["thresholds"].t2 == 0.3


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []

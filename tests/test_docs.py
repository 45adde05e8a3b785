import doctest
import importlib
import re
import runpy
from pathlib import Path

import pytest

from pipelines.config.loading import load_config

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "run: make docs"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_api_example_runs():
    names = {}
    exec(blocks("docs/reference/api.md", "python")[0], names)
    assert names["strategic"].mean_gain > names["honest"].mean_gain and names["manipulation"] > 0


def test_the_configuration_example_is_valid(tmp_path):
    (tmp_path / "example.toml").write_text(blocks("docs/reference/configuration.md", "toml")[0])
    assert len(load_config(tmp_path / "example.toml").all_designs()) == 14


def test_the_nightly_guides_configuration_is_valid(tmp_path):
    (tmp_path / "nightly.toml").write_text(blocks("docs/guides/nightly.md", "toml")[0])
    assert load_config(tmp_path / "nightly.toml").credits.least_true_up == 0.1


@pytest.mark.parametrize("page", ["tutorial", "guides/evaluate"])
def test_a_guides_configuration_is_valid(tmp_path, page):
    (tmp_path / "chosen.toml").write_text(blocks(f"docs/{page}.md", "toml")[0])
    assert len(load_config(tmp_path / "chosen.toml").all_designs()) == 2


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(ROOT.glob("drcore/**/*.py")) if ">>> " in path.read_text("utf-8")],
    ids=lambda path: path.relative_to(ROOT).as_posix(),
)
def test_the_examples_in_drcores_docstrings_run(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    results = doctest.testmod(importlib.import_module(name), verbose=False)
    assert not results.failed
    assert results.attempted == path.read_text("utf-8").count(">>> "), "an example was not found"


def test_no_two_classes_share_a_name():
    packages = ("draudit", "drcore", "pipelines", "warehouse")
    sources = (
        path.read_text("utf-8") for each in packages for path in ROOT.glob(f"{each}/**/*.py")
    )
    names = [name for text in sources for name in re.findall(r"^class (\w+)", text, re.M)]
    assert {name for name in names if names.count(name) > 1} == set()

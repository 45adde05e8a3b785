"""Renders a template, and names a household's page."""

import json
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jinja2

from pipelines.config.settings import Config
from pipelines.reports.evidence import SCREEN_TESTS
from pipelines.reports.findings import change_in, has_percentage
from pipelines.text import wording
from warehouse.durable import replacing
from warehouse.hashing import short_hash

# How a run's note gives a household as its example, which paper leaves out.
NAMED_EXAMPLE = re.compile(r"""(, such as ['"].*?['"],)""")


def page_name(household_id: str) -> str:
    """The file name of a household's page, which is safe on every file system.

    It ends in a hash of the id, which keeps `a` apart from `A`, and `a/b` from `a_b`.
    """
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", household_id).strip("_-")[:40] or "household"
    return f"{readable}-{short_hash(household_id, digits=10)}.html"


def _css_string(text: str) -> str:
    return "'" + re.sub(r"[^\w %(),.]", lambda found: f"\\{ord(found[0]):06x}", text) + "'"


@cache
def _environment(currency: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        number=wording.number,
        share=wording.share,
        signed=wording.signed,
        percent=wording.percent,
        counted=wording.counted,
        these=wording.these,
        listed=wording.listed,
        prefixed=lambda text, prefix: prefix + text,
        day=wording.day,
        money=lambda value, decimals=None: wording.money(value, currency, decimals),
        price=lambda value: wording.price(value, currency),
        split_at_examples=NAMED_EXAMPLE.split,
        css_string=_css_string,
    )
    environment.globals.update(
        change_in=change_in, has_percentage=has_percentage, screen_tests=SCREEN_TESTS
    )
    return environment


@lru_cache(maxsize=1)
def run_settings(configuration: str) -> dict[str, Any]:
    """A run's settings from its JSON `configuration`, with defaults for any that are newer."""
    defaults = Config().model_dump(mode="json")
    return defaults | {
        name: defaults[name] | value if isinstance(defaults.get(name), dict) else value
        for name, value in json.loads(configuration).items()
    }


def render(template: str, run: dict[str, Any], contexts: list[dict[str, Any]]) -> list[str]:
    """The HTML of one page for each context. `run` is the latest row of the table `runs`."""
    page = _environment(run["currency"]).get_template(template)
    settings = run_settings(run["configuration"])
    return [page.render(context, run=run, settings=settings) for context in contexts]


def write_page(path: Path, page: str) -> None:
    """Replace a page in one step. It is not synced to disk, as it can be written again."""
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")

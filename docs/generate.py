"""Rewrites the parts of the docs that come from the code: run `make docs` after changing it."""

import re
from collections.abc import Iterable
from pathlib import Path

from drcore.baselines.presets import EVIDENCE, PRESETS
from pipelines.config.loading import sections
from pipelines.config.template import as_toml, has_default, meaning, settings_of
from pipelines.stages.publish.designs import describe
from warehouse.catalog import schema

DOCS = Path(__file__).parent
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.S)


def table(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [heads, ("---",) * len(heads), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def tables() -> str:
    shared = {(c.name, c.description): c for c in schema.shared_columns().values()}

    def described(columns: Iterable[schema.Column]) -> str:
        rows = [(f"`{c.name}`", c.unit, c.description) for c in columns]
        return table(("Column", "Unit", "Meaning"), rows) if rows else ""

    parts = [f"## Shared columns\n\n{described(sorted(shared.values(), key=lambda c: c.name))}"]
    for name, relation in sorted((schema.tables() | schema.views()).items()):
        own = [c for c in relation.columns if (c.name, c.description) not in shared]
        common = ", ".join(f"`{c.name}`" for c in relation.columns if c not in own)
        texts = f"## {name}\n", f"{relation.description}\n", common and f"Shared: {common}.\n"
        parts.append("\n".join(filter(None, (*texts, described(own)))))
    return "\n".join(parts)


def settings() -> str:
    parts = []
    for name, model in sections():
        rows = [
            (
                f"`{key}`",
                f"`{as_toml(field.default)}`" if has_default(field) else "",
                meaning(field),
            )
            for key, field in settings_of(model).items()
        ]
        title = f"[[{name}]]" if name in ("designs", "devices", "sources") else f"[{name}]"
        keys = table(("Key", "Default", "Meaning"), rows)
        parts.append(f"## {f'`{title}`' if name else 'Top of the file'}\n\n{keys}")
    return "\n".join(parts)


def presets() -> str:
    rules = [(f"`{name}`", describe(rule, "all")) for name, rule in PRESETS.items()]
    sources = [
        (f"`{name}`", *(text and f"{text[0].upper()}{text[1:]}." for text in evidence))
        for name, evidence in EVIDENCE.items()
    ]
    heads = ("Preset", "From the operator's pages", "At second hand", "Assumed")
    return f"{table(('Preset', 'Rule'), rules)}\n{table(heads, sources)}"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    parts = {
        "reference/tables.md": tables(),
        "reference/configuration.md": settings(),
        "methods/rules.md": presets(),
    }
    return {
        DOCS / name: GENERATED.sub(lambda _, text=text: text, (DOCS / name).read_text("utf-8"))
        for name, text in parts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")

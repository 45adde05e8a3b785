"""The commented file that `draudit init` writes, made from the settings' own descriptions."""

import json
import textwrap
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pipelines.config.loading import sections
from pipelines.config.programs import PROGRAMS, REALISTIC

HEADING = """\
# draudit's configuration. Every setting is optional: remove the # before one to change it.
# The value shown is the program's, or an example where it is marked as one.
"""
EXAMPLES = {
    "timezone": '"America/New_York"',
    "workers": "4",
    "keep_runs": "30",
    "season": "[2015-01-26, 2015-04-30]",
    "extra_holidays": "[2015-12-24]",
    "enrolled_from": "2015-03-09",
    "non_participants": '["Apt7", "Apt12"]',
    "portfolio_by": '"aggregator"',
    "elasticity": "-0.2",
    "service_limit_kw": "12",
    "p0": "0.2",
    "p1": "0.4",
    "dates": "[2015-02-03, 2015-02-19]",
    "threshold_c": "-5",
    "threshold_f": "23",
    "midpoint_c": "-5",
    "slope_per_c": "-0.4",
    "value_per_kwh": "0.5",
    "value_per_kw_year": "100",
    "paid_rebate_price": "1.0",
    "waste_price": "0.12",
    "budget": "5000",
    "design_in_use": '"pjm at 1"',
    "current": '"pjm at 1"',
    "rebate_caps": "[0, 5]",
    "rebate_prices": "[0.5, 1]",
    "decimals": "0",
    "first_event": "2025-06-01",
    "error_codes": "[-999]",
}
LIMIT_WORDS = {"gt": "over", "ge": "at least", "lt": "under", "le": "at most"}
OPTIONAL_TABLES = {
    "designs": '# [[designs]]\n# name = "current"\n# baseline = "pjm"\n# rebate_price = 0.12\n'
    "# lookback_days = 30\n",
    "search": "# [search]\n# x = [3, 4, 5]\n# y = [5, 10]\n# rebate_price = [0.06, 0.12]\n",
    "devices": '# [[devices]]\n# name = "battery"\n# share = 0.05\n# up_kwh = 10\n# down_kwh = 10\n'
    "# cost_per_kwh = 0.02\n",
    "sources": '# [[sources]]\n# match = "billing/*.csv"\n# timezone = "America/Chicago"\n',
}
TABLE_NOTES = {
    "designs": "One table for each design. With no design and no search, the program's own are "
    "audited. See docs/reference/configuration.md.",
    "search": "Adds a design for every X of Y and rebate in a grid.",
    "devices": "One table for each battery, car or water heater that a share of households own.",
    "sources": "Settles what some files do not say about themselves; see docs/reference/inputs.md.",
}


def settings_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The settings of one table of the configuration, by key, without the tables below it."""
    return {name: field for name, field in model.model_fields.items() if field.description}


def as_toml(value: Any) -> str:
    """A number, flag, text or list of them as it is written in TOML."""
    return json.dumps(value, ensure_ascii=False)


def has_default(field: FieldInfo) -> bool:
    """Whether a setting has a default that can be shown: one that is not empty."""
    return not field.is_required() and field.default not in (None, (), "")


def _limits(field: FieldInfo) -> list[str]:
    """A number's own limits in words, or those of each number in a list."""
    inner = [each for kind in get_args(field.annotation) for each in get_args(kind)[1:]]
    rules = [rule for each in (field, *inner) for rule in getattr(each, "metadata", [each])]
    return [
        f"{words} {round(getattr(rule, key), 3):,}"
        for key, words in LIMIT_WORDS.items()
        for rule in rules
        if hasattr(rule, key)
    ]


def meaning(field: FieldInfo) -> str:
    """A setting's description, followed by the words or the numbers that it accepts."""
    kinds = (field.annotation, *get_args(field.annotation))
    words = [as_toml(w) for kind in kinds if get_origin(kind) is Literal for w in get_args(kind)]
    if words:
        return f"{field.description} One of {', '.join(words)}."
    if limits := _limits(field):
        return f"{field.description} {' and '.join(limits).capitalize()}."
    return f"{field.description}"


def _comment(text: str) -> str:
    return textwrap.fill(text, 96, initial_indent="## ", subsequent_indent="## ") + "\n"


def _shown_value(program: str, table: str, name: str, field: FieldInfo) -> str:
    if (table, name, program) == ("events", "model", REALISTIC):
        return as_toml("peak")
    if name in PROGRAMS[program].get(table, {}):
        return as_toml(PROGRAMS[program][table][name])
    return as_toml(field.default) if has_default(field) else f"{EXAMPLES.get(name)}  # example"


def commented_configuration(program: str = REALISTIC) -> str:
    """The text of a TOML file that names `program`, with every other setting commented out."""
    parts = [HEADING]
    for table, model in sections():
        if table in OPTIONAL_TABLES:
            parts.append(_comment(TABLE_NOTES[table]) + OPTIONAL_TABLES[table])
            continue
        lines = [f"[{table}]\n"] if table else []
        for name, field in settings_of(model).items():
            value = _shown_value(program, table, name, field)
            line = f"{name} = {as_toml(program)}" if name == "preset" else f"# {name} = {value}"
            lines += [_comment(meaning(field)), f"{line}\n"]
        parts.append("".join(lines))
    return "\n".join(parts)

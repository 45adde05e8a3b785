import re

import pytest

from drcore.baselines.presets import PRESETS
from pipelines.config.loading import load_config, sections
from pipelines.config.settings import Config
from pipelines.config.template import commented_configuration, meaning, settings_of
from warehouse.errors import InputError


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my.toml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "my.toml")

    return load


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[program]\nretail_prise = 1", ["program.retail_prise", "retail_price?"]),
        ("retail_price = 1", ["belongs under [program]"]),
        ("[program]\nretail_price = -1", ["program.retail_price", "greater than 0"]),
        ("[program]\nretail_price = 0,12", ["line 2", "decimal point"]),
        ('[program]\nwindow = "5pm"', ["program.window", "17:00-20:00"]),
        ("[program]\nseason = [2015-03-01, 2015-01-01]", ["first day first"]),
        ('[program]\nholidays = "Narnia"', ["program.holidays", "NERC"]),
        ('timezone = "America/New_Yrok"', ['"America/New_York"']),
        ('[[designs]]\nbaseline = "High6of5"', ["designs[1].baseline", "High5of6"]),
        ('[[designs]]\nbaseline = "pjn"', ['"pjm"?']),
        ('[designs]\nbaseline = "pjm"', ["[[designs]]"]),
        ('[[designs]]\nbaseline = "pjm"\nrebate_price = -0.1', ["designs[1].rebate_price"]),
        ('[[designs]]\nbaseline = "pjm"\nweights = [0.5, 0.5]', ["4 positive weights"]),
        ('[[designs]]\nbaseline = "pjm"\n[[designs]]\nbaseline = "PJM"', ["its own name"]),
        ('[[designs]]\nbaseline = "High4of5"\nadjustment_hours = 2', ["needs adjustment"]),
        ('[solver]\nmethod = "exact"\n[[designs]]\nbaseline = "High15of20"', ["planes"]),
        ("[events]\nthreshold_c = 3", ['model = "threshold"']),
        ("[customer]\nelasticity = 0.2", ["less than 0"]),
        ("seed = true", ["seed"]),
        ('[[designs]]\nbaseline = "pjm"\nskip_days_before = 1001', ["skip_days_before", "1000"]),
        ('[[designs]]\nbaseline = "High4of5000"', ["designs[1].baseline", "at most 1,000"]),
        ("[search]\ny = [5, 5000]", ["search.y[2]", "1000"]),
        ("[program]\nretail_price = 1e300", ["program.retail_price", "1e-12 and 1e12"]),
        ("[design_search]\nrebate_prices = [1, 1e-300]", ["rebate_prices", "1e-12 and 1e12"]),
    ],
)
def test_a_mistake_is_named_with_its_fix(load, text, words):
    with pytest.raises(InputError) as caught:
        load(text)
    assert all(word in str(caught.value) for word in ["my.toml", *words]), caught.value


def test_every_whole_number_states_an_upper_limit():
    counts = {
        f"{table}.{name}": meaning(field)
        for table, model in sections()
        for name, field in settings_of(model).items()
        if re.search(r"\bint\b", str(field.annotation))
    }
    unlimited = [name for name, text in counts.items() if "at most" not in text.split(". ")[-1]]
    assert unlimited == ["designs.interval_minutes"]  # Its description lists its four values.
    assert counts["search.y"] == "Values of Y. At least 1 and at most 1,000."


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(load, encoding):
    assert load('currency = "€"\r\nseed = 3\r\n', encoding) == Config(currency="€", seed=3)


def test_the_template_is_the_defaults_and_each_line_is_valid(load):
    text = commented_configuration()
    assert load(text) == load('[program]\npreset = "peak-time-rebate"')
    defaults = re.sub(r"(?m)^# (\w+ = [^#\n]*)$", r"\1", text.partition("## One table for each")[0])
    expected = load('[program]\npreset = "peak-time-rebate"\n[events]\nmodel = "peak"')
    assert defaults.count("\n# ") < text.count("\n# ") - 20 and load(defaults) == expected
    assert load(commented_configuration("wang-tang")).all_designs() == Config().all_designs()
    tables = re.sub(r"(?m)^# (?=\[|\w+ = [^#\n]*$)", "", text)
    assert len(load(tables).all_designs()) == 13


def test_a_preset_is_overridden_field_by_field(load):
    text = '[[designs]]\nbaseline = "nyiso"\nweekday = "High3of6"\nadjustment_max_ratio = 1.5'
    rule, preset = load(text).designs[0].rule(), PRESETS["nyiso"]
    assert (str(rule.weekday.days), rule.adjustment.max_ratio) == ("High3of6", 1.5)
    assert (rule.weekend, rule.lookback_days) == (preset.weekend, preset.lookback_days)
    assert (
        load(f'{text.rpartition("adj")[0]}adjustment = "none"').designs[0].rule().adjustment is None
    )


def test_a_search_makes_every_possible_design(load):
    designs = load("[search]\nx = [4, 8]\ny = [5, 10]\nrebate_price = 0.1").all_designs()
    assert [d.name for d in designs] == ["High4of5 at 0.1", "High4of10 at 0.1", "High8of10 at 0.1"]


def test_settings_override_a_program_key_by_key(load):
    config = load(
        'devices = []\n[program]\npreset = "peak-time-rebate"\nretail_price = 0.3\n'
        '[recommendation]\nvalue_per_kwh = 2\n[customer]\nutility = "quadratic"'
    )
    assert (config.program.window_hours, config.customer.utility) == (3, "quadratic")
    assert (config.devices, config.recommendation.value_per_kw_year) == ((), None)
    assert {design.rebate_price for design in config.all_designs()} == {0.5, 1}

"""How headings and cells name money: currencies, their hundredths, and what is not money."""

import re

# The letters of C$ or $ CA name a country, and are no cents.
CURRENCY = re.compile(
    r"(?i)(?<![a-z])(?:[a-z]{1,3}|c |ca |can )\$|\$ ?(?:c|ca|can|us|au)(?![a-z])|[$€£¥₹₩]"
    r"|(?<![a-z])(?:usd|eur|gbp|cad|aud|nzd|chf|nok|sek|dkk|pln|czk|jpy|inr|zar|kr|zł"
    r"|dollars?|euros?|pounds?|yen)(?![a-z])"
)
CENTS = re.compile(
    r"(?i)¢|(?<![a-z])(?:(?:euro?|us)?(?:cts?|cents?)|centimes?|pence|[oøö]re|rappen)(?![a-z])"
    r"|(?<![a-z])[cp](?=[ .]*(?:$|[/)\]]|per|kwh))"
)
POINTS = re.compile(r"(?i)(?:points|punkte|punten|puntos|(?<![a-z])(?:pts|miles|stars))(?![a-z])")


def is_in_cents(text: str) -> bool:
    """Whether a heading or a cell names the hundredth part of a currency."""
    return bool(CENTS.search(CURRENCY.sub(" ", text)))


def names_money(text: str) -> bool:
    """Whether a heading or a cell names a currency, or its hundredth part."""
    return bool(CURRENCY.search(text) or CENTS.search(text))

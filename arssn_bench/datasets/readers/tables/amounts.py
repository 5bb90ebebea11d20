"""This module separates an amount, such as $1,200.50, 8.5% or (2.56), into its signed digits and its unit.

It leaves the decimal and thousands marks among the digits as they are, since only the whole file can tell them apart.
"""

import re
from typing import NamedTuple

GROUP_MARKS = "'’ʼ´ \xa0\u2007\u2009\u202f"  # these separate thousands, and unlike "." and "," can mean nothing else
POWERS_OF_TEN = {"%": -2, "‰": -3}  # by unit. A currency leaves the value as it is

_SIGNS = "%‰$¢-¥֏৳฿៛₠-⃀﷼￥円元원"
_CURRENCY_WORDS = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|MXN|MYR|NGN|"
    r"NOK|NZD|PHP|PKR|PLN|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR|Kč|zł|lei|(?:[kK]r|S?Fr|Rs|Rp|руб|грн)\.?"
)
_UNIT = re.compile(rf"(?:US|CA?|AU?|NZ|HK|SG?|MX|NT|R)\$|[{_SIGNS}]|(?<![^\W\d])(?:{_CURRENCY_WORDS})(?![^\W\d])")
_LOOKALIKES = str.maketrans("−–—－％＄（）", "----%$()")
# The unit has been replaced by ¤. A leading zero marks a code, or a heading such as $000. In 12,- the dash is no cents.
_AMOUNT = re.compile(
    rf"(?P<before>[-+(¤\s]*)(?!0[0-9])(?P<digits>[.,]?[0-9](?:[0-9.,{GROUP_MARKS}]*[0-9])?(?:[eE][-+]?[0-9]{{1,3}})?)"
    r"(?:(?P<last_mark>[.,])-{0,2})?(?P<after>[-)¤\s]*)"
)
_SIGN_OF = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_ZERO = re.compile(r"¤\s*-|-\s*¤")  # as a spreadsheet's accounting format shows it
_BARE = re.compile(rf"[-+]?[0-9.,{GROUP_MARKS}]*")
# Text with a comparison, a plus or a second number names a range, such as <5% or $10-20, and so is a category.
_NEARLY = re.compile(r"([^0-9<>≤≥]{0,6})([0-9](?:[0-9.,\ufffd" + GROUP_MARKS + r"]*[0-9])?)([^0-9<>≤≥+]{0,12})")


class Amount(NamedTuple):
    digits: str  # with a minus in front if the amount is negative
    unit: str = ""  # a currency, or a key of POWERS_OF_TEN

    @property
    def is_money(self) -> bool:
        return bool(self.unit) and self.unit not in POWERS_OF_TEN


def split_amount(text: str) -> Amount:
    """Return the digits and the unit of an amount. Any other text comes back unchanged as the digits, with no unit."""
    if _BARE.fullmatch(text):
        return Amount(text)
    spelled = text if text.isascii() else text.translate(_LOOKALIKES)
    if unit := _UNIT.search(spelled):
        spelled = f"{spelled[: unit.start()]}¤{spelled[unit.end() :]}"
    name = unit[0].removesuffix(".") if unit else ""
    if _ZERO.fullmatch(spelled):
        return Amount("0", name)
    if not (found := _AMOUNT.fullmatch(spelled)):
        return Amount(text)
    before, after = ("".join(found[side].replace("¤", "").split()) for side in ("before", "after"))
    if (sign := _SIGN_OF.get((before, after))) is None:
        return Amount(text)
    return Amount(sign + found["digits"] + (found["last_mark"] or ""), name)


def near_amount(text: str) -> tuple[str, bool] | None:
    """Return the digits in text that is shaped like an amount, such as $1.2M or 1,200 kg, or None for other text.

    The second value says whether a currency or a percent sign goes with them.
    """
    if not (found := _NEARLY.fullmatch(text)):
        return None
    before, digits, after = found.groups()
    has_code = re.fullmatch(r"[A-Z]{3}\s|\s[A-Z]{3}", before + after)
    if has_code or _UNIT.search(text) or "\ufffd" in text:  # the last is what is left of € or £ in another encoding
        return digits, True
    return (digits, False) if re.fullmatch(r"\W*|[A-Z]{1,3}\W+", before) else None

"""Numbers as an author writes them: 0.125, 1/3, 7.14 × 10⁻⁵."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any, NamedTuple

import mpmath
import sympy

from symsmp._expressions.source import exact_decimal

RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class Numeral(NamedTuple):
    """digits × 10^exponent."""

    digits: str
    exponent: int

    def text(self) -> str:
        digits = self.digits.replace("-", "−")
        power = "10" + str(self.exponent).translate(RAISED)
        return digits if not self.exponent else power if digits == "1" else f"{digits} × {power}"

    def latex(self) -> str:
        digits, power = self.digits.replace("∞", r"\infty"), f"10^{{{self.exponent}}}"
        return digits if not self.exponent else power if digits == "1" else rf"{digits} \times {power}"


def numeral(value: Any, digits: int = 6) -> Numeral:
    """At most so many significant digits, without trailing zeros."""
    if isinstance(value, float) and not math.isfinite(value):
        return Numeral("undefined" if math.isnan(value) else "∞" if value > 0 else "-∞", 0)
    if isinstance(value, sympy.Expr):
        value = mpmath.nstr(value._to_mpmath(4 * digits + 20), digits + 2)
    mantissa, _, power = f"{Decimal(str(value)):.{digits - 1}e}".partition("e")
    mantissa, exponent = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa, int(power)
    if not mantissa.strip("-0"):
        return Numeral("0", 0)
    if -3 <= exponent < max(digits, 6):
        return Numeral(f"{Decimal(f'{mantissa}e{exponent}'):f}", 0)
    return Numeral(mantissa, exponent)


def telling_digits(value: float, digits: int = 6) -> int:
    """Enough digits that a probability near 1 does not print as 1."""
    gap = 1 - value
    return min(16, max(digits, 3 - math.floor(math.log10(gap)))) if 0 < gap < 0.1 else digits


def reads_as_fraction(number: sympy.Rational) -> bool:
    """1/3, 1/2 and 1/6000 do; 0.3 and 0.002 read better as decimals."""
    if abs(number.p) >= 10**7 or number.q >= 10**7:
        return False
    return number.q == 1 or (number.q in (2, 4) and abs(number.p) <= 3) or exact_decimal(number, 9) is None

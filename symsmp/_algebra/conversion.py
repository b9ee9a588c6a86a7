"""FLINT's polynomials as SymPy expressions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

import sympy
from sympy import Add, Basic, Expr, Integer, Mul

from symsmp._algebra.ratios import Polynomial, Ratio

_IN_SYMPY_ORDER = cmp_to_key(Basic.compare)


def _built(kind: Any, arguments: tuple[Expr, ...]) -> Expr:
    """A sum or product whose arguments are already flat and in SymPy's order."""
    expr = Expr.__new__(kind, *arguments)
    expr.is_commutative = True
    return expr


def polynomial_expr(polynomial: Polynomial, atoms: Sequence[Expr]) -> Expr:
    """The same object that SymPy would build, without its flattening and sorting, which cost 50 times more."""
    if len(polynomial) < 3 or not all(atom.is_Symbol for atom in atoms):
        return Add(
            *(Mul(int(c), *(atom ** int(k) for atom, k in zip(atoms, powers) if k)) for powers, c in polynomial.terms())
        )
    degrees = [int(degree) for degree in polynomial.degrees()]
    powers = {(position, k): atom**k for position, atom in enumerate(atoms) for k in range(1, degrees[position] + 1)}
    ordered = sorted(powers, key=lambda key: _IN_SYMPY_ORDER(powers[key]))
    factors = [powers[key] for key in ordered]
    ranks: list[dict[Any, int]] = [{} for _ in atoms]
    for rank, (position, k) in enumerate(ordered):
        ranks[position][k] = rank
    constant, lone, products = [], [], []
    for monomial, coefficient in zip(polynomial.monoms(), map(int, polynomial.coeffs())):
        own = sorted([table[k] for table, k in zip(ranks, monomial) if k])
        if not own:
            constant.append(Integer(coefficient))
        elif coefficient == 1 and len(own) == 1:
            lone.append(own[0])
        elif coefficient == 1:
            products.append((len(own), 1, 0, own, 1))
        else:
            # SymPy compares the classes of numbers first, and -1 has a class of its own.
            products.append((len(own) + 1, 0, coefficient != -1, own, coefficient))
    products.sort(key=lambda item: (item[0], item[1], item[2], item[4], item[3]))
    terms = [factors[rank] for rank in sorted(lone)]
    for _, _, _, own, coefficient in products:
        arguments = [factors[rank] for rank in own]
        terms.append(_built(Mul, tuple(arguments) if coefficient == 1 else (Integer(coefficient), *arguments)))
    return _built(Add, (*constant, *terms))


def fraction_expr(above: Polynomial, below: Polynomial, atoms: Sequence[Expr]) -> Expr:
    """One polynomial over another."""
    if below.leading_coefficient() < 0:
        above, below = -above, -below
    numerator, denominator = polynomial_expr(above, atoms), polynomial_expr(below, atoms)
    if denominator.is_Integer and numerator.is_Add and denominator != 1:
        return Mul(1 / denominator, numerator, evaluate=False)
    return numerator if denominator == 1 else numerator / denominator


def _minus_signs(expr: Expr) -> float:
    """A constant counts for all, so that 1 - x is preferred to x - 1."""
    return sum((1000 if term.is_Number else 1) for term in Add.make_args(expr) if term.as_coeff_Mul()[0] < 0)


def factored_expr(ratio: Ratio) -> Expr:
    """The product, with each bracket turned so that it needs the fewest minus signs."""
    field = ratio.field
    coefficient = sympy.Rational(int(ratio.coefficient.p), int(ratio.coefficient.q))
    factors = []
    for index, power in ratio.powers.items():
        base = polynomial_expr(field.factors[index], field.atoms)
        if _minus_signs(base) and _minus_signs(-base) < _minus_signs(base):
            base, coefficient = -base, -coefficient if power % 2 else coefficient
        factors.append((base, power))
    mixed = [
        i for i, (base, power) in enumerate(factors) if power % 2 and 0 < _minus_signs(base) == _minus_signs(-base)
    ]
    if coefficient < 0 and mixed:
        factors[mixed[0]], coefficient = (-factors[mixed[0]][0], factors[mixed[0]][1]), -coefficient
    return Mul(coefficient, *(base**power for base, power in factors))

"""Formulas against those printed in the papers and in textbooks."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from support import at, close, same
from sympy import exp, symbols

import symsmp

lam, mu, t, s = symbols("lambda mu t s")
UNIT = symsmp.Model(
    [("up", "down", "lambda"), ("down", "up", "mu")], up=["up"], parameters={"lambda": 0.002, "mu": 0.05}
)


def test_star_has_the_shape_of_the_paper():
    t0, t1, t2, t3, p1, p2, p3 = symbols("ET_0 ET_1 ET_2 ET_3 p_01 p_02 p_03")
    model = symsmp.load("propulsion")
    assert model.limiting()["s2"].expr == p2 * t2 / (t0 + p1 * t1 + p2 * t2 + p3 * t3)
    assert model.embedded_limiting()["s0"].expr == sympy.S.Half
    assert model.availability().latex() == (
        r"A = \frac{E(T_{0})}{E(T_{0}) + p_{01}\,E(T_{1}) + p_{02}\,E(T_{2}) + p_{03}\,E(T_{3})}"
    )


def test_three_state_limit_prints_as_equation_12():
    assert str(symsmp.load("engine-simplified").limiting()).splitlines() == [
        "H = E(T₁) + p₁₂ E(T₂) + p₁₃ E(T₃)",
        "P₁ = E(T₁)/H",
        "P₂ = p₁₂ E(T₂)/H",
        "P₃ = p₁₃ E(T₃)/H",
    ]


def test_piston_systems_have_the_layout_of_the_paper():
    model = symsmp.load("piston")
    assert str(model.kolmogorov()).splitlines()[1] == "dP₁(t)/dt = −(λ₁₀ + λ₁₂ + λ₁₅) P₁(t) + λ₀₁ P₀(t)"
    started = model.starting_in({"s0": "k", "s1": "m", "s3": "n", "s5": "r"})
    assert "s P̃₃(s) − n = −(λ₃₀ + λ₃₄ + λ₃₅) P̃₃(s) + λ₀₃ P̃₀(s)" in str(started.laplace_equations())
    assert all(sum(row) == 0 for row in model.generator().tolist())
    assert all(same(sum(row), 1) for row in model.embedded_matrix().tolist())


def test_piston_limit_is_a_few_short_steps_that_equal_the_expansion():
    measure = symsmp.load("piston").limiting()["s0"]
    assert len(measure.definitions) <= 10
    assert max(map(len, str(measure).splitlines())) < 40
    value = measure.definitions[-1].rhs
    for step in reversed(measure.definitions[:-1]):
        value = value.subs(step.lhs, step.rhs)
    above, below = sympy.fraction(measure.expanded())
    assert sympy.gcd(above, below) == 1
    point = dict(zip(sorted(value.free_symbols, key=str), sympy.primerange(100, 1000)))
    assert value.xreplace(point) == (above / below).xreplace(point)


def test_expansion_is_the_object_that_sympy_would_build():
    model = symsmp.Model(
        [("a", "b", "2*x + y^2"), ("b", "a", "3 - x*y"), ("b", "c", "1 + z - y"), ("c", "a", "x + 5*z^3")]
    )
    for part in sympy.fraction(model.limiting()["b"].expanded()):
        assert part == sympy.Add(*(sympy.Mul(*term.args) if term.is_Mul else term for term in part.args))


@pytest.mark.parametrize("size", [4, 5])
def test_a_dense_chain_expands_to_its_spanning_trees(size):
    model = symsmp.Model(
        [(i, j) for i in range(size) for j in range(size) if i != j] + [(0, 0), (1, size), (2, size + 1)] * (size == 5),
        kind="markov",
        up=range(size - 1),
    )
    point = dict(zip(model.parameters, sympy.primerange(2, 200)))
    for measure in (model.limiting()[model.states[-1]], model.mttf(), model.transform()[1]):
        expanded = measure.expanded()
        assert close(at(expanded, point | {"s": 3}), measure.evaluate(point | {"s": 3}), 1e-13)
        assert expanded == sympy.Mul(*expanded.args)
    assert size == 5 or len(sympy.denom(model.limiting()[0].expanded()).args) == size ** (size - 1)


def test_two_state_unit():
    assert UNIT.availability().expr == mu / (lam + mu)
    assert same(UNIT.point_availability().expr, (mu + lam * exp(-(lam + mu) * t)) / (lam + mu))
    assert same(UNIT.transform()["down"].expr, lam / (s * (s + lam + mu)))
    assert (UNIT.mean_up_time().expr, UNIT.mean_down_time().expr) == (1 / lam, 1 / mu)
    assert same(UNIT.failure_frequency().expr, lam * mu / (lam + mu))


def test_parallel_pair_has_the_textbook_mttf():
    pair = symsmp.Model([(2, 1, "2*lambda"), (1, 2, "mu"), (1, 0, "lambda")], up=[2, 1])
    assert str(pair.mttf()) == "MTTF = (3 λ + μ)/(2 λ²)"


@pytest.mark.parametrize(
    "edges",
    [
        ["ab:x", "bc:x", "cd:x"],  # a triple pole
        ["ab:x", "bc:x", "ca:x"],  # damped sines
        ["ab:x", "ba:y", "bc:x"],  # real quadratic
        ["ab:x", "ba:y", "bc:x", "cd:x", "dc:y", "de:x"],  # the same quadratic twice
        ["ab:x", "bc:y", "ca:1", "cd:2", "de:x", "ef:y", "fd:1", "fg:2"],  # the same cubic twice
    ],
)
def test_each_kind_of_pole_solves_the_kolmogorov_system(edges):
    model = symsmp.Model([(edge[0], edge[1], edge[3:]) for edge in edges])
    values = {"x": 0.75, "y": 2, "t": 1.25}
    with mpmath.workdps(40):
        rates = mpmath.matrix(model.generator().subs({"x": 0.75, "y": 2}).tolist())
        wanted = mpmath.expm(rates * 1.25)[0, :]
    for measure, want in zip(model.transient().values(), wanted):
        assert close(at(measure.expr, values), want, 1e-13)
        assert close(
            at(measure.decimal({k: v for k, v in values.items() if k in model.parameters}, digits=20), values),
            want,
            1e-13,
        )


def test_a_sum_over_roots_takes_subs_and_diff():
    model = symsmp.load("piston")
    measure = model.transient()["s2"]
    assert measure.expr.has(sympy.RootSum)
    numeric = measure.expr.subs(dict(model.values))
    assert close(float(numeric.subs(t, 200).evalf(20)), measure.evaluate({"t": 200}), 1e-12)
    assert close(float(numeric.diff(t).subs(t, 20).evalf(20)), measure.diff("t").evaluate({"t": 20}), 1e-12)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-6])
def test_equal_and_nearly_equal_rates(gap):
    model = symsmp.Model([("new", "worn", "a"), ("worn", "dead", "b")], up=["new", "worn"])
    want = math.exp(-1.5) * (1 + 1.5 * (-math.expm1(-3 * gap) / (3 * gap) if gap else 1))
    assert close(model.reliability().evaluate({"a": 0.5, "b": 0.5 + gap, "t": 3}), want, 1e-12)


def test_cancellation_in_a_rate_and_overflow_in_a_sweep():
    model = symsmp.Model([("up", "down", "1 - exp(-x)"), ("down", "up", "y^3")], up=["up"])
    got = model.unavailability().evaluate({"x": np.array([1e-15, 1.0, 1e-200]), "y": np.array([1, 1, 1e-120])})
    assert all(map(close, got, [1e-15, 1 / (1 + 1 / -math.expm1(-1)), 1]))


def test_digits():
    with mpmath.workdps(60):
        want = mpmath.mpf(1) / 26 * (1 - mpmath.exp(mpmath.mpf("-0.052") * 3))
        assert abs(UNIT.transient()["down"].evaluate({"t": 3}, digits=50) / want - 1) < 1e-50
    assert mpmath.mp.dps == 15


def test_lambdify_broadcasts_and_pickles():
    function = pickle.loads(pickle.dumps(UNIT.point_availability().lambdify(["mu", "t"])))
    repair, time = np.array([[0.05], [0.5]]), np.array([0, 10, 1e300])
    want = (repair + 0.002 * np.exp(-(0.002 + repair) * time)) / (0.002 + repair)
    np.testing.assert_allclose(function(repair, time), want, rtol=1e-12)
    assert function(mu=0.05, t=0) == 1


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"mu": math.nan}, "mu must be a finite"),
        ({"mu": [1, math.inf]}, "mu must be a finite"),
        ({"mu": [1, -1]}, "'mu', is -1"),
        ({"mue": 1}, "Did you mean 'mu'"),
        ({"t": [1, -2]}, "t is -2"),
        ({"mu": [1, 2], "t": [1, 2, 3]}, "broadcast"),
        ({"mu": None}, "mu must be"),
    ],
)
def test_bad_values_are_refused(values, words):
    with pytest.raises(symsmp.SymsmpError, match=words):
        UNIT.point_availability().evaluate({"t": 1} | values)


def test_no_silent_nan():
    with pytest.raises(symsmp.SymsmpError, match="no such periods"):
        UNIT.mean_up_time().evaluate({"mu": [1, 0]})
    with pytest.raises(symsmp.SymsmpError, match="no value at s = 0"):
        UNIT.transform()["up"].evaluate({"s": 0})


def test_a_large_formula_is_refused_but_its_steps_and_numbers_are_there():
    size = 12
    model = symsmp.Model([(i, j) for i in range(size) for j in range(size) if i != j], kind="markov")
    measure = model.limiting()[0]
    for ask in (measure.expanded, lambda: measure.expr):
        with pytest.raises(symsmp.NoClosedForm, match="definitions"):
            ask()
    assert len(measure.definitions) < 2 * size**2
    assert close(measure.evaluate(dict.fromkeys(model.parameters, 3)), 1 / size)


def test_jupyter_gets_mathematics():
    for shown in (UNIT.availability(), UNIT.kolmogorov(), UNIT.limiting(), UNIT.generator()):
        assert shown._repr_latex_().startswith("$") and r"\lambda" in shown._repr_latex_()

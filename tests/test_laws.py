"""Laws and races, against SciPy's distributions and plain quadrature."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy import integrate, stats
from support import at, close, same, unit
from sympy import exp, symbols

import symsmp

LAWS = {
    "exponential(mean=4)": stats.expon(scale=4),
    "erlang(shape=3, rate=0.5)": stats.gamma(3, scale=2),
    "erlang(shape=30, rate=6)": stats.gamma(30, scale=1 / 6),
    "gamma(shape=0.7, scale=6)": stats.gamma(0.7, scale=6),
    "weibull(shape=2.5, scale=5)": stats.weibull_min(2.5, scale=5),
    "weibull(shape=2.5, scale=7)": stats.weibull_min(2.5, scale=7),
    "weibull(shape=0.61234567, scale=8.1443)": stats.weibull_min(0.61234567, scale=8.1443),
    "lognormal(mu=1.5, sigma=0.5)": stats.lognorm(0.5, scale=math.exp(1.5)),
    "normal(mean=4, sd=3)": stats.truncnorm(-4 / 3, np.inf, 4, 3),
    "uniform(low=2, high=7)": stats.uniform(2, 5),
    "hazard(3*t^2/(64 + t^3))": stats.fisk(3, scale=4),
    "hazard(0.01*exp(t))": stats.gompertz(0.01),
}


def quad(function, end=200):
    edges = [x for x in (0, 1, 2, 4, 7, 20) if x < end] + [end]
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-11)[0] for a, b in itertools.pairwise(edges))


def race(*laws):
    return symsmp.Model([{"from": "start", "to": f"end{k}", "after": law} for k, law in enumerate(laws)])


@pytest.mark.parametrize("law", LAWS)
def test_functions_and_moments(law):
    stay, known = unit(law, "exponential(1)").sojourn("up"), LAWS[law]
    times = np.array([0.01, 2.5, 6.0])
    for measure, want in [
        (stay.cdf, known.cdf(times)),
        (stay.survival, known.sf(times)),
        (stay.density, known.pdf(times)),
        (stay.hazard, known.pdf(times) / known.sf(times)),
    ]:
        np.testing.assert_allclose(measure.evaluate({"t": times}), want, rtol=1e-9)
        assert close(at(measure.expr, {"t": 2.5}), want[1])
    assert close(stay.mean.evaluate(), known.mean(), 1e-8)
    assert close(stay.variance.evaluate(), known.var(), 1e-8)
    assert close(stay.transform.evaluate({"s": 0.3}), quad(lambda x: math.exp(-0.3 * x) * known.pdf(x)))
    assert stay.cdf.evaluate({"t": 0}) == 0
    assert not math.isnan(stay.hazard.evaluate({"t": 0}))


@pytest.mark.parametrize(
    ("first", "second"), list(itertools.permutations(list(LAWS)[:2] + list(LAWS)[3:6] + list(LAWS)[7:10], 2))
)
@pytest.mark.parametrize("limit", [None, 5])
def test_races(first, second, limit):
    model, a, b = race(first, second, *([f"deterministic({limit})"] if limit else [])), LAWS[first], LAWS[second]
    end = limit or 200
    chance = quad(lambda x: a.pdf(x) * b.sf(x), end)
    assert close(model.limiting()["end0"].evaluate(), chance)
    assert close(model.sojourn("start").mean.evaluate(), quad(lambda x: a.sf(x) * b.sf(x), end))
    assert close(model.sojourn("start", "end0").mean.evaluate(), quad(lambda x: x * a.pdf(x) * b.sf(x), end) / chance)


@pytest.mark.parametrize(
    "laws",
    [
        ("exponential(a)", "gamma(shape=k, rate=b)"),
        ("exponential(a)", "normal(mean=m, sd=b)"),
        ("exponential(a)", "uniform(low=b, high=m)"),
        ("deterministic(a)", "lognormal(mu=m, sigma=b)"),
        ("weibull(shape=k, scale=a)", "weibull(shape=k, scale=b)"),
        ("erlang(shape=2, rate=a)", "erlang(shape=3, rate=b)"),
    ],
)
def test_races_that_have_a_rule_are_closed(laws):
    model = race(*laws)
    assert not model.embedded_matrix().has(sympy.Integral)
    assert not model.sojourn("start").variance.expr.has(sympy.Integral)


def test_hazards_are_equations_16_and_17():
    model, (lam, t) = symsmp.load("calm-sea"), symbols("lambda t")
    assert same(model.sojourn("up").hazard.expr, lam**3 * t**2 / (2 * (1 + lam * t + (lam * t) ** 2 / 2)))
    assert str(model.sojourn("down").hazard) == "h_down(t) = e^(−(t − m)²/(2 σ²))/(√(2 π) σ Φ((m − t)/σ))"
    general = unit("erlang(shape=r, rate=lambda)", "exponential(1)").sojourn("up").hazard
    assert close(general.evaluate({"r": 3, "lambda": 0.01, "t": 150}), 9 / 2900)


def test_mixture():
    stay = unit("mixture(p: exponential(a), 1 - p: deterministic(d))", "exponential(1)").sojourn("up")
    p, a, d, s = symbols("p a d s")
    assert same(stay.mean.expr, p / a + (1 - p) * d)
    assert same(stay.transform.expr, p * a / (a + s) + (1 - p) * exp(-s * d))


def test_a_hazard_without_an_antiderivative():
    stay = unit("hazard(sqrt(1 + t^3)/10)", "exponential(1)").sojourn("up")
    exposure = lambda x: integrate.quad(lambda y: math.sqrt(1 + y**3) / 10, 0, x, epsrel=1e-12)[0]  # noqa: E731
    assert close(stay.mean.evaluate(), quad(lambda x: math.exp(-exposure(x)), 20))


def test_a_narrow_law_far_from_zero_is_found_by_quadrature():
    model = race("normal(mean=100000, sd=2)", "weibull(shape=2, scale=100000)")
    assert close(model.limiting()["end0"].evaluate(), math.exp(-1 / (1 + 8e-10)) / math.sqrt(1 + 8e-10))


def test_values_can_remove_an_exit_from_a_race():
    model = race("exponential(a)", "deterministic(d)", "uniform(low=5, high=6)")
    assert list(model.limiting()["end1"].evaluate({"a": 0, "d": [1, 5.5, 7]})) == [1, 0.5, 0]


def test_the_shift_of_a_truncated_normal_is_pointed_out(cli):
    assert "from 24 to 24.2258" in " ".join(cli("check", "calm-sea").split())
    assert not symsmp.load("calm-sea").with_values({"sigma": 2}).remarks


@pytest.mark.parametrize(
    ("laws", "values", "words"),
    [
        (["weibull(shape=k, scale=1)"], {"k": 0}, "shape of weibull"),
        (["erlang(shape=k, rate=1)"], {"k": 2.5}, "whole number"),
        (["uniform(low=k, high=1)"], {"k": 2}, "high - low"),
        (["deterministic(k)", "deterministic(2)"], {"k": [1, 2]}, "tie"),
        (["hazard(k - t)"], {"k": 2}, "negative"),
        (["hazard(k*exp(-t))"], {"k": 2}, "dies away"),
        (["mixture(k: exponential(1), 0.5: exponential(2))"], {"k": 0.6}, "sum to 1.1"),
    ],
)
def test_invalid_laws_are_named(laws, values, words):
    with pytest.raises(symsmp.SymsmpError, match=words):
        race(*laws).sojourn("start").mean.evaluate(values)

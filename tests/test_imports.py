"""Tables, systems of components, and large models."""

import itertools
import math

import numpy as np
import openpyxl
import pytest
import sympy
from scipy import sparse, stats
from support import close, same

import symsmp
from symsmp._numerics import sparse as large
from symsmp._numerics import uniformisation
from symsmp._numerics.dense import DenseElimination
from symsmp._numerics.exponential import at_times

WANTED = symsmp.Model([("a", "b", "7.14e-5"), ("b", "a", "0.5"), ("b", "c", "2*x"), ("c", "a", 3)]).generator()
lam, mu, nu = sympy.symbols("lambda mu nu")


def table(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "m.CSV").write_text(text, encoding=encoding)
    return symsmp.load(tmp_path / "m.CSV", **options)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate\na,b,7.14e-5\nb,a,0.5\nb,c,2*x\nc,a,3",
        "Table 2\n\nFrom\tTo\tRate [1/h]\tNote\na\tb\t7,14 × 10⁻⁵\tworn\nB \ta\t0,5\nb\tc\t2·x\t\nc\ta\t3",
        ";a;b;c\na;;7,14E-05;\nb;0,5;-;2*x\nc;3;;",
        "Rates;;;\nfrom\\to;a;b;c\nc;3;0;-3\na;-7,14e-5;7,14e-5;0\nb;0,5;-0,5-2*x;2*x",
        "a,b,c\na,0,7.14e-5,0\nb,0.5,0,2*x\nc,3,0,0",
        "0 7.14e-5 0\n0.5 0 2*x\n3 0 0",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_tables(tmp_path, text, encoding):
    assert table(tmp_path, text, encoding).generator() == WANTED


def test_a_workbook_with_options(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        (),
        (None, None, "a", "b", "c"),
        (None, "a", None, 7.14e-5),
        (None, "b", 0.5, None, "2*x"),
        (None, "c", 3),
    ]:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    model = symsmp.load(tmp_path / "m.xlsx", up=["a", "b"], initial="b")
    assert (
        model.generator() == WANTED
        and model.up == ("a", "b")
        and model.transient()["b"].evaluate({"t": 0, "x": 1}) == 1
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,-1,2\nb,1,-2", "looks transposed"),
        ("to\\from,a,b\na,,2\nb,1,", "looks transposed"),
        (",a,b\na,0.9,0.1\nb,0.5,0.5", "diagonal"),
        ("from,to,rate\na,b,1\nb,a,-2", "-2"),
        ("from,to,rate\na,b,1\nb,a,", "row 3"),
        ("from,to,rate\na,b,1\nb,a,2 3", "row 3"),
        ("from,to,rate [10^-6/h]\na,b,1", "scales"),
        ("x,y\n1,2\n3,4\n5,6", "neither"),
        ("from,to,rate\na,b,0,5", "4 cells"),
    ],
)
def test_faulty_tables(tmp_path, text, words):
    with pytest.raises(symsmp.SymsmpError, match=words):
        table(tmp_path, text)


def test_a_transposed_matrix_is_read_when_asked(tmp_path):
    assert table(tmp_path, ",a,b\na,-1,2\nb,1,-2", transposed=True).generator() == sympy.Matrix([[-1, 1], [2, -2]])


def system(structure, *, count=2, crews=None, **keys):
    return symsmp.Model.from_components(
        {"x": {"count": count, "failure": "lambda", "repair": "mu", **keys}}, structure, crews=crews
    )


def test_textbook_formulas():
    assert same(symsmp.load("pumps").mttf().expr, (5 * lam + mu) / (6 * lam**2))
    assert same(system("parallel(x)").unavailability().expr, (lam / (lam + mu)) ** 2)
    assert same(system("parallel(x)", active=1).mttf().expr, (2 * lam + mu) / lam**2)
    assert same(system("parallel(x)", active=1, standby="nu").mttf().expr, (2 * lam + nu + mu) / (lam * (lam + nu)))
    assert same(
        system("1 of x", common_cause="nu").mttf().expr,
        (3 * lam + mu + nu) / ((2 * lam + nu) * (lam + mu + nu) - 2 * lam * mu),
    )


def test_independent_components_follow_the_structure_function():
    rates = {"a": (1, 9, 2), "b": (1, 4, 3), "c": (2, 3, 1)}
    model = symsmp.Model.from_components(
        {n: {"failure": f, "repair": r, "count": k} for n, (f, r, k) in rates.items()},
        "parallel(series(parallel(a), at_least(2, b)), c)",
    )
    assert len(model.states) == 24 and len(model.where("a = 2 & c = 0")) == 4
    assert close(model.unavailability().evaluate(), 0.4 * (1 - 0.99 * stats.binom.sf(1, 3, 0.8)))


def test_crews_priorities_and_a_different_spare():
    parts = {
        "main": {"failure": "lambda", "repair": "mu", "priority": 2},
        "spare": {"failure": "nu", "repair": 5, "priority": 1},
    }
    model = symsmp.Model.from_components(parts, "standby(main, spare)", crews=1)
    both, only_main = (
        model.states.index(*model.where(condition)) for condition in ("main + spare = 0", "main = 0 & spare = 1")
    )
    assert model.generator()[0, 0] == -lam and (model.generator()[both, both], model.generator()[both, only_main]) == (
        -5,
        5,
    )


def test_other_laws_only_where_no_clock_runs_beside_them():
    parts = {name: {"failure": rate, "repair": "deterministic(2)"} for name, rate in (("a", 0.1), ("b", 0.15))}
    assert close(symsmp.Model.from_components(parts, stop_when_down=True).availability().evaluate(), 1 / 1.5)
    with pytest.raises(symsmp.SymsmpError, match=r"repair of \w is not exponential, and runs beside.*aged"):
        symsmp.Model.from_components(parts)


def test_too_many_states_are_refused():
    with pytest.raises(symsmp.SymsmpError, match="max-states"):
        symsmp.Model.from_components({f"c{k}": {"failure": 1} for k in range(40)})


def test_a_large_model_keeps_a_tiny_probability():
    rates = [(10.0 ** -(2 + k % 3), 1 + k) for k in range(12)]
    model = symsmp.Model.from_components(
        {f"c{k}": {"failure": f, "repair": r} for k, (f, r) in enumerate(rates)},
        f"parallel({', '.join(f'c{k}' for k in range(12))})",
    )
    assert len(model.states) == 4096
    down = math.prod(f / (f + r) for f, r in rates)
    assert close(model.unavailability().evaluate(), down)
    assert close(model.mean_down_time().evaluate(), 1 / sum(r for _, r in rates))
    assert close(model.mttf().evaluate(), model.mean_up_time().evaluate(), 1e-2)
    times = np.array([0.3, 1e9])
    wanted = math.prod(f / (f + r) * -np.expm1(-(f + r) * times) for f, r in rates)
    np.testing.assert_allclose(model.transient()[model.states[-1]].evaluate({"t": times}), wanted, rtol=1e-9)
    with pytest.raises(symsmp.NoClosedForm, match="evaluate"):
        _ = model.unavailability().expr


def stiff(seed, size=150):
    rng = np.random.default_rng(seed)
    rates = (rng.random((size, size)) < 0.02) * 10.0 ** rng.uniform(-5, 0, (size, size))
    for i, j in itertools.pairwise([*range(size), 0]):
        rates[i, j] += 10.0 ** rng.uniform(-3, 0)
    rates[:, 0] += 0.05
    np.fill_diagonal(rates, 0)
    return rates, rng.random(size)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cheap", [0, 1e30])
def test_sparse_solvers_agree_with_dense_elimination(seed, cheap, monkeypatch):
    monkeypatch.setattr(large, "_CHEAP_FACTORS", cheap)
    monkeypatch.setattr(large, "_AFFORDABLE_FACTORS", cheap)
    rates, gains = stiff(seed)
    leaks = 1e-14 * (gains > 0.9)
    found, wanted = large.SparseElimination(sparse.csr_array(rates), leaks, 0), DenseElimination(rates, leaks)
    np.testing.assert_allclose(found.expected(gains), wanted.expected(gains), rtol=1e-10)
    np.testing.assert_allclose(found.visits(gains), wanted.visits(gains), rtol=1e-10)
    assert found.error < 1e-9
    matrix = np.diag(rates.sum(axis=1) + gains) - rates
    np.testing.assert_allclose(
        DenseElimination(rates, gains).visits(gains), np.linalg.solve(matrix.T, gains), rtol=1e-9
    )


@pytest.mark.parametrize("integrate", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_uniformisation_agrees_with_squaring(seed, integrate):
    rates, weights = stiff(seed, 60)
    rates[:, -2:] *= 1e-6
    rates[-2:] = 0
    start, times, weights = (
        np.eye(60)[0],
        np.array([0, 1e-3, 5, 3e3, 1e8, 1e12]),
        np.column_stack([weights, np.eye(60)[-1], np.eye(60)[30]]),
    )
    np.testing.assert_allclose(
        uniformisation.at_times(sparse.csr_array(rates), start, weights, times, integrate),
        at_times(rates, start, weights, times, integrate),
        rtol=1e-9,
        atol=1e-250,
    )


@pytest.mark.parametrize(
    "text, words",
    [
        ("from,to,rate,MTTR\nA,B,0.001,8\nB,A,0.125,", "row 2.*both a rate and a mean"),
        ("from;to;rate\nA;B;7,14 × 10−5\nB;A;1", "lost its superscript"),
        ("from,to,lambda,mu\nA,B,0.001,0.1", "'mu' would be lost"),
        ("from,to,rate,unit\nA,B,2,1/year\nB,A,0.1,1/h", "several units"),
        ("from,to,mean (1000 h)\nA,B,2\nB,A,1", "scales"),
        ("Rates [x 1e-6 per h]\nfrom,to,rate\nA,B,2\nB,A,1", "scale"),
        ("state,a,b,c\n,(1/h),(1/h),(1/h)\na,0,0.5,0.25\nb,1.5,0,2\nc,4,0.125,0", "stands among them"),
        (",ok,partial,total\nok,,1,2\npartial,3,,4", "neither a list of edges"),
        ("x 10^-6,A,B\nA,,2\nB,1,", "scale"),
    ],
)
def test_nothing_in_a_table_is_lost(tmp_path, text, words):
    with pytest.raises(symsmp.SymsmpError, match=words):
        table(tmp_path, text)


@pytest.mark.parametrize(
    "text, states, rate",
    [
        ("from,to,rate\nAB,Ab,1\nAB,aB,2\nAb,ab,2\naB,ab,1\nab,AB,5", {"AB", "Ab", "aB", "ab"}, 1),
        (",AB,Ab,aB\nAB,,7,2\nAb,3,,N/A\naB,4,,", {"AB", "Ab", "aB"}, 7),
        (",A,B,sum\nA,,３,3\nB,4,,4", {"A", "B"}, 3),
        ("A,B,C\n-3,1,2\n3,-7,4\n5,6,-11", {"A", "B", "C"}, 1),
        ('From state,To state,Failure rate\nA,B,"1/8,760"\nB,A,0.5', {"A", "B"}, sympy.Rational(1, 8760)),
    ],
)
def test_names_and_numbers_are_kept(tmp_path, text, states, rate):
    model = table(tmp_path, text)
    assert (set(model.states), model.generator()[0, 1]) == (states, rate)


@pytest.mark.parametrize(
    "structure, keys, words",
    [
        ("standby(p)", {"count": 2}, "active = 1"),
        ("parallel(p)", {"count": 2, "standby": 1}, "never waits"),
        ("2 of p", {"count": 3, "active": 1}, "only 1 are active"),
    ],
)
def test_settings_of_components_must_agree(structure, keys, words):
    with pytest.raises(symsmp.SymsmpError, match=words):
        symsmp.Model.from_components({"p": {"failure": 1, **keys}}, structure)


def test_a_long_chain_with_drift():
    edges = [(k, k + 1, 10) for k in range(1500)] + [(k, k - 1, 1) for k in range(1, 1500)]
    assert close(symsmp.Model(edges, up=range(1500)).mttf().evaluate(), 1500 / 9 - 1 / 81)


def test_the_far_tail_of_a_long_chain():
    model = symsmp.Model([(k, k + 1, 1) for k in range(5000)])
    found = model.first_passage([5000]).cdf.evaluate({"t": [3700, 3900]})
    assert found == pytest.approx(stats.poisson.sf(4999, [3700, 3900]), rel=1e-9, abs=0)

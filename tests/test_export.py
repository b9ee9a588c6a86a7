"""Exported Python is run, C is compiled, workbooks are recalculated; each must give what evaluate gives."""

import ctypes
import runpy
import shutil
import subprocess

import openpyxl
import pytest
from support import close, unit

import symsmp

PISTON = symsmp.load("piston")
NAMES = symsmp.Model(
    [("a", "b", "lambda + λ + double/exp"), ("b", "c", "-math^2 + 5"), ("c", "a", "zużycie^(1/3)")],
    up=["a"],
    title='=1+1 """ */ \\',
    parameters={"lambda": 1, "λ": 2, "double": 3, "exp": 4, "math": 2, "zużycie": 8},
)
STANDBY = symsmp.Model(
    [("two", "one", "x"), {"from": "one", "to": "two", "after": "deterministic(d)"}, ("one", "none", "x")],
    up=["two", "one"],
    parameters={"x": 1e-11, "d": 10},
)
MEASURES = {
    "limit": PISTON.unavailability(),
    "slope": PISTON.mttf().diff("lambda_10"),
    "curve": PISTON.subs(PISTON.values).transient()["s2"],
    "two": symsmp.load("engine-two").point_availability(),
    "names": NAMES.availability(),
    "tiny": STANDBY.mttf(),
    "normal": symsmp.load("calm-sea").availability(),
    "cost": symsmp.load("age-replacement").reward().long_run,
    "pieces": unit("uniform(low=a, high=90)", "exponential(1)", parameters={"a": 3}).sojourn("up").cdf,
    "tail": unit("gamma(shape=k, rate=0.1)", "exponential(1)", parameters={"k": 2.5}).sojourn("up").survival,
}


def point(name):
    """Every input is moved from its default, except those that a sum ties together."""
    quantity = MEASURES[name]._quantity
    used = {symbol.name for step in MEASURES[name].definitions for symbol in step.rhs.free_symbols}
    return ({"t": 40.0} if quantity.variable else {}) | {
        n: 1.01 * float(v) for n in quantity.spec.parameters if n in used and (v := quantity.spec.values[n]) is not None
    }


@pytest.mark.parametrize("name", MEASURES)
def test_python(name, tmp_path):
    symsmp.export({"f": MEASURES[name]}, tmp_path / "f.py")
    assert "import symsmp" not in (tmp_path / "f.py").read_text()
    assert close(
        runpy.run_path(tmp_path / "f.py")["f"](*point(name).values()), MEASURES[name].evaluate(point(name)), 1e-11
    )


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
@pytest.mark.parametrize("name", MEASURES)
def test_c(name, tmp_path):
    symsmp.export({"f": MEASURES[name]}, tmp_path / "f.c")
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Werror", "-shared", "-fPIC", "f.c", "-o", "f.so", "-lm"], cwd=tmp_path, check=True
    )
    function = ctypes.CDLL(str(tmp_path / "f.so")).f
    function.restype = ctypes.c_double
    assert close(function(*map(ctypes.c_double, point(name).values())), MEASURES[name].evaluate(point(name)), 1e-11)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_workbooks(tmp_path):
    for name, measure in MEASURES.items():
        symsmp.export(measure, tmp_path / f"{name}.xlsx")
        book = openpyxl.load_workbook(tmp_path / f"{name}.xlsx")
        assert book.active["A1"].data_type == "s"
        for row, value in enumerate(point(name).values(), 4):
            book.active.cell(row, 2).value = value
        book.save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    files = [f"{name}.xlsx" for name in MEASURES]
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *files],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    for name, measure in MEASURES.items():
        sheet = openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True).active
        assert close(sheet.cell(sheet.max_row, 2).value, measure.evaluate(point(name)), 1e-10), name


def test_a_sum_over_roots_is_refused_with_an_offer(cli):
    assert "--numbers" in cli("formula", "piston", "reliability", "--format", "python", status=2)
    names = {}
    exec(cli("formula", "piston", "reliability", "--format", "python", "--numbers"), names)
    assert close(names["reliability"](1e6), PISTON.reliability().evaluate({"t": 1e6}), 1e-12)


@pytest.mark.parametrize(
    "edges, words",
    [
        ([("a", "b", "2*x"), ("b", "c", "x"), ("b", "a", "1e8*y")], "relative error"),
        ([("a", "b", "x"), ("b", "c", "y")], "fails"),
    ],
)
def test_a_formula_that_floats_cannot_carry_is_flagged(tmp_path, edges, words):
    measure = symsmp.Model(edges, up=["a", "b"], parameters={"x": 1e-8, "y": 1e-8}).reliability()
    with pytest.warns(symsmp.AccuracyWarning, match=words):
        symsmp.export({"f": measure}, tmp_path / "f.py")
    assert words in (tmp_path / "f.py").read_text()
    symsmp.export({"f": measure}, tmp_path / "f.py", numbers=True)
    time = 5e15 if words != "fails" else 1e8
    assert close(runpy.run_path(tmp_path / "f.py")["f"](time), measure.evaluate({"t": time}), 1e-12)


def test_parameters_that_depend_on_others_follow_them(tmp_path):
    model = symsmp.Model(
        [("a", "b", "x"), ("b", "a", "y + 1")], up=["a"], parameters={"x": "1/MTBF", "y": "10*x", "MTBF": 1000}
    )
    symsmp.export({"f": model.availability()}, tmp_path / "f.py")
    assert close(runpy.run_path(tmp_path / "f.py")["f"](MTBF=2), 6 / 6.5)

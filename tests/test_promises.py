"""Programs keep working, and stored files keep opening."""

import math
from pathlib import Path

import numpy as np
import pytest
from interface import PINNED, interface
from support import close

import symsmp

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


def test_the_interface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), set(interface())
    assert not pinned - found, "these were promised, and must keep working"
    assert not found - pinned, "make these private, or promise them: python tests/interface.py"


@pytest.fixture(params=["as stored", "saved again"])
def stored(request, tmp_path):
    def load(name):
        model = symsmp.load(FORMAT_1 / f"{name}.toml")
        if request.param == "saved again":
            model.save(tmp_path / "m.toml")
            return symsmp.load(tmp_path / "m.toml")
        return model

    return load


@pytest.mark.parametrize("scenario, mean", [(None, 2), ("slow", 4)])
def test_a_graph(stored, scenario, mean):
    model = stored("graph").scenario(scenario) if scenario else stored("graph")
    late = math.exp(-4 / mean)
    in_b, failures = mean * (1 - late), 0.5 + 0.5 * late
    cycle, from_a = 10 + 0.5 * in_b + 3 * failures, (10 + 0.5 * in_b) / failures
    assert close(model.unavailability().evaluate(), 3 * failures / cycle)
    assert close(model.reward().long_run.evaluate(), (20 + 1.5 - failures) / cycle)
    assert close(model.reward("other").long_run.evaluate(), 3 * failures / cycle)
    assert close(model.mttf().evaluate(), 0.25 * from_a + 0.75 * (in_b + (1 - late) * from_a))


def test_laws(stored):
    means = [5, 2, 3, 0.5, 6, math.exp(3), 50, math.sqrt(math.pi) / 2, 7]
    assert list(stored("laws").limiting().evaluate().values()) == pytest.approx(np.divide(means, sum(means)), rel=1e-9)


def test_components(stored):
    others = 0.002 + 0.0001 + 0.00001
    rates = [[0.011 + others, -0.011], [-0.5, 0.5 + 0.01 + others]]
    assert close(stored("components").mttf().evaluate(), np.linalg.solve(rates, [1, 1])[0])


def test_actions(stored):
    life = 900 * math.gamma(1.5)
    assert close(stored("actions").optimal_policy().gain.evaluate(), (100 * life + 95 * 500 - 4000) / (life + 700))


def test_a_diagnosis():
    assert close(symsmp.load_diagnosis(FORMAT_1 / "diagnosis.toml").accuracy("worn", "noisy").evaluate(), 8 / 17)

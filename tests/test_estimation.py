"""Simulate, fit and recover. All data here are made up."""

import numpy as np
import pytest
from scipy import linalg, stats
from support import close

import symsmp
from symsmp._pictures.survival import kaplan_meier

TRUTH = symsmp.Model(
    [
        {"from": "a", "to": "b", "probability": 0.7, "time": "weibull(shape=2, scale=100)"},
        {"from": "a", "to": "c", "probability": 0.3, "time": "weibull(shape=1.2, scale=300)"},
        {"from": "b", "to": "a", "time": "weibull(shape=3, scale=8)"},
        {"from": "c", "to": "a", "time": "weibull(shape=1.5, scale=30)"},
    ],
    up=["a"],
)
MARKOV = TRUTH.markov_approximation()


def simulated(model, seed, until=3000, paths=8):
    return [("unit", "time", "state"), *symsmp.simulate(model, until, paths=paths, seed=seed).log]


def covered(estimate, value):
    return estimate.interval[0] <= value <= estimate.interval[1]


def test_markov_intervals_cover_about_95_per_cent():
    hits = []
    for seed in range(200):
        found = symsmp.fit(simulated(MARKOV, seed), kind="markov", up=["a"])
        hits.append(
            [
                covered(found.probabilities["a", "b"], 0.7),
                covered(found.means["c"], TRUTH.sojourn("c").mean.evaluate()),
                covered(found.rates["b", "a"], float(MARKOV.generator()[1, 0])),
                covered(found.interval(found.model.availability()), TRUTH.availability().evaluate()),
            ]
        )
    # Three standard errors of a share of 200 are 0.046.
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() <= 0.046


def test_censored_weibull_intervals_cover_about_95_per_cent():
    hits = []
    for seed in range(80):
        found = symsmp.fit(simulated(TRUTH, seed, 1000, 25), laws="weibull", up=["a"])
        hits.append(
            [
                covered(found.laws["a", "b"]["shape"], 2),
                covered(found.laws["a", "c"]["scale"], 300),
                covered(found.parameters["p_a_b"], 0.7),
                covered(found.interval(found.model.mttf()), TRUTH.mttf().evaluate()),
            ]
        )
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() <= 0.074


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("exponential", stats.expon(scale=5)),
        ("gamma", stats.gamma(0.4, scale=3)),
        ("weibull", stats.weibull_min(8, scale=1e4)),
        ("lognormal", stats.lognorm(1.2, scale=1e-3)),
        ("normal", stats.norm(50, 5)),
    ],
)
def test_aic_finds_the_law_and_scipy_agrees_on_the_likelihood(name, law):
    life, limit = law.rvs(3000, random_state=1), law.ppf(0.85)
    found = symsmp.fit({"duration": np.minimum(life, limit), "status": life < limit})
    assert found.laws["up", "down"].name == name
    fixed = {} if name == "normal" else {"floc": 0}
    best = law.dist(*law.dist.fit(stats.CensoredData.right_censored(np.minimum(life, limit), life >= limit), **fixed))
    reference = best.logpdf(life[life < limit]).sum() + (life >= limit).sum() * best.logsf(limit)
    assert reference - 1e-6 <= found.log_likelihood <= reference + 0.02


def test_late_entry():
    rng = np.random.default_rng(2)
    life, entry = 80 * rng.weibull(3, 8000), rng.uniform(0, 100, 8000)
    seen = life > entry
    found = symsmp.fit(
        {"time": np.minimum(life, entry + 15)[seen], "event": (life < entry + 15)[seen], "entry": entry[seen]},
        laws="weibull",
    )
    assert covered(found.laws["up", "down"]["shape"], 3) and covered(found.laws["up", "down"]["scale"], 80)
    times, survival = kaplan_meier(found._stays)
    assert np.abs(survival - np.exp(-((times / 80) ** 3))).max() < 0.04


def test_the_censored_kernel_is_climbed_from_several_points():
    # The long censored stays fit the rare way out better, although a start that ignores them prefers the common one.
    rng = np.random.default_rng(3)
    ended = np.r_[rng.exponential(1, 200), rng.exponential(0.9, 4)]
    log = {"from": ["a"] * 224, "to": ["b"] * 200 + ["c"] * 4 + ["a"] * 20, "duration": np.r_[ended, np.full(20, 30)]}
    found = symsmp.fit(log, laws="exponential")
    assert close(found.laws["a", "c"]["mean"].value, (ended[200:].sum() + 600) / 4, 1e-4)


def test_what_the_data_cannot_fix_is_said():
    found = symsmp.fit({"from": list("aaabbb"), "to": list("bbcaaa"), "duration": [3, 5, 4, 2, 2, 2]}, laws="weibull")
    assert (found.laws["a", "c"].name, found.laws["b", "a"].name) == ("exponential", "deterministic")
    assert all(
        any(words in note for note in found.notes) for words in ("cannot fix the shape", "same time", "absorbing")
    )


def test_panel_rates():
    generator = np.array([[-0.3, 0.25, 0.05], [0.4, -0.6, 0.2], [0, 0, 0]])
    step, rng, rows = linalg.expm(generator), np.random.default_rng(4), [("unit", "time", "state")]
    for unit in range(400):
        state = 0
        for time in range(8):
            rows.append((unit, time, state))
            state = rng.choice(3, p=step[state])
    found = symsmp.fit(rows, panel=True, level=0.999)
    assert all(covered(found.rates[str(i), str(j)], generator[i, j]) for i, j in [(0, 1), (0, 2), (1, 0), (1, 2)])
    fitted = linalg.expm(np.array(found.model.generator().subs(dict(found.model.values)), dtype=float))
    assert close(
        found.log_likelihood, sum(count * np.log(fitted[int(i), int(j)]) for (i, j), count in found.counts.items())
    )


def test_bootstrap_and_delta_method_agree():
    found = symsmp.fit(simulated(TRUTH, 5, 2000, 30), laws="weibull", up=["a"])
    measure = found.model.unavailability()
    np.testing.assert_allclose(
        found.interval(measure, method="bootstrap", repeats=100).interval, found.interval(measure).interval, rtol=0.06
    )


def test_the_adequacy_tests_keep_their_level():
    p_values = [
        [each.p_value for each in symsmp.fit(simulated(MARKOV, seed), kind="markov").findings.values()]
        for seed in range(150)
    ]
    assert (np.mean(np.array(p_values) < 0.05, axis=0) <= 0.104).all()
    assert (np.abs(np.mean(p_values, axis=0) - 0.5) < 0.1).all()


def test_the_adequacy_tests_reject_what_is_built_to_break_them():
    rng, rows, time, pace = np.random.default_rng(6), [("time", "state")], 0.0, 0.0
    for visit in range(300):
        for state in ("a", "bc"[visit % 2 if rng.random() < 0.8 else 0]):
            rows.append((time, state))
            pace = 0.8 * pace + 0.6 * rng.normal()
            time += np.exp(0.3 * pace)
    assert all(each.p_value < 0.001 for each in symsmp.fit(rows, kind="markov").findings.values())


def test_wear_becomes_a_log_with_renewals():
    log = symsmp.wear_log(
        {"time": [0, 10, 20, 30, 40, 50], "wear": [0, 2, 1.9, 4, 0, 0.5]}, [1, 3], ["new", "worn", "failed"]
    ).log
    assert log["state"] == ["new", "worn", "failed", "new", "new"]
    assert log["time"] == pytest.approx([0, 5, 20 + 11 / 2.1, 40, 50])


def test_the_checks_of_wear():
    def rejected(draw, seeds):
        found = []
        for seed in range(seeds):
            wear = draw(np.random.default_rng(seed)).cumsum(axis=1)
            series = {"unit": np.repeat(range(6), 40), "time": np.tile(np.arange(40), 6), "wear": wear.ravel()}
            found.append([each.p_value < 0.05 for each in symsmp.wear_log(series, [1e6]).findings.values()])
        return np.mean(found, axis=0)

    assert (rejected(lambda rng: rng.normal(1, 0.2, (6, 40)), 150) <= 0.104).all()
    assert (rejected(lambda rng: rng.exponential(1, (6, 40)) * np.arange(1, 7)[:, None] ** 2, 5) == 1).all()


def test_a_mean_far_beyond_the_data_is_pointed_out():
    lives = np.random.default_rng(0).lognormal(3, 4, 300)
    log = {"duration": np.minimum(lives, 100), "status": (lives < 100).astype(int)}
    assert any("far beyond its longest stay" in note for note in symsmp.fit(log, laws="lognormal").notes)
    assert not any("far beyond" in note for note in symsmp.fit({"duration": [3, 5, 9, 4]}, laws="weibull").notes)

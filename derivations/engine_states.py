import numpy as np
import sympy
from page import Page

import symsmp

page = Page(
    "engine_states",
    "The states of an engine",
    "J. Girtler, *Possibility of estimating the reliability of diesel engines by applying the theory of semi-Markov processes "
    "and making operational decisions by considering reliability of diagnosis on technical state of this sort of combustion "
    "engines*. The paper gives no numbers; all values here are made up.",
)
t, lam, m, sigma, l12, l21 = sympy.symbols("t lambda m sigma lambda_12 lambda_21")

for label, name, pattern in [
    ("(5)", "engine-four", "0100 1010 1001 1000"),
    ("(8)", "engine-three", "011 101 100"),
    ("(9)", "engine-simplified", "011 100 100"),
]:
    model = symsmp.load(name)
    page.heading(f"The model {label}")
    page.figure(symsmp.plot_graph(model), name, f"The graph of {label}.")
    page.math(model.kernel(), r"\mathbf{Q}(t)")
    page.equals(
        f"{label} in which entries are not zero",
        [int(x != 0) for x in model.kernel()],
        [int(x) for x in pattern.replace(" ", "")],
    )
    page.text("Its limiting distribution, by (10) and (11):")
    page.math(model.limiting())
t1, t2, t3, p12, p13 = sympy.symbols("ET_1:4 p_12 p_13")
page.equals(
    "(12)",
    [each.expr for each in model.limiting().values()],
    [x / (t1 + p12 * t2 + p13 * t3) for x in (t1, p12 * t2, p13 * t3)],
)

page.heading("Two states (14)-(15)")
two = symsmp.load("engine-two")
page.math(two.transient())
fading, total = sympy.exp(-(l12 + l21) * t), l12 + l21
page.equals("the first line of (14)", [two.transient()["s1"].expr], [l21 / total + l12 / total * fading])
as_printed = l12 / total - l21 / total * fading
page.misprint(
    "(14), second line",
    f"Its exponential term is printed with λ₂₁ on top, which gives P₂(0) = "
    f"${symsmp.latex(sympy.simplify(as_printed.subs(t, 0)))}$ instead of 0, and P₁ + P₂ ≠ 1. It must be λ₁₂.",
)
page.equals("the second line, corrected", [two.transient()["s2"].expr], [l12 / total - l12 / total * fading])
page.math(two.limiting())
page.equals("(15)", [each.expr for each in two.limiting().values()], [l21 / total, l12 / total])

page.heading("Erlang and normal intensities (16)-(17)")
calm = symsmp.load("calm-sea")
erlang = symsmp.Model([{"from": "s1", "to": "s2", "time": "erlang(shape=r, rate=lambda)"}])
page.math(erlang.sojourn("s1").hazard)
page.equals(
    "(16), checked for r = 3",
    [calm.sojourn("up").hazard.expr],
    [lam**3 * t**2 / (2 * (1 + lam * t + (lam * t) ** 2 / 2))],
)
page.math(calm.sojourn("down").hazard)
phi = sympy.erfc(-(m - t) / sigma / sympy.sqrt(2)) / 2
page.equals(
    "(17)",
    [calm.sojourn("down").hazard.expr.rewrite(sympy.erfc)],
    [sympy.exp(-((t - m) ** 2) / (2 * sigma**2)) / (sympy.sqrt(2 * sympy.pi) * sigma * phi)],
)
page.misprint(
    "(16) and (17)",
    "These are hazards in the time since the state was entered, so the model is semi-Markov, and they must "
    "not be put into (14). A duration cannot be negative, so the law of (17) is the normal truncated at 0.",
)
curves = {
    "semi-Markov": calm.point_availability(),
    "Markov, same means": calm.markov_approximation().point_availability(),
}
page.figure(
    symsmp.plot_curves(curves, np.linspace(0, 800, 201)),
    "calm-sea",
    "The point availability with the laws (16) and (17).",
)

page.heading("Deciding on a diagnosis (18)-(20)")
page.misprint(
    "(18)",
    "It mixes posteriors that are conditioned on two different observations. The coherent rule conditions all states "
    "on the one observation that was made.",
)
p, a, k1, k2, f = sympy.symbols("p a k_1 k_2 f")
c = {(d, i): sympy.Symbol(f"c_{d}{i}") for d in "12" for i in "12"}
general = symsmp.Diagnosis(
    prior={"s1": p, "s2": 1 - p},
    likelihood={"s1": {"K1": k1, "K2": 1 - k1}, "s2": {"K1": 1 - k2, "K2": k2}},
    system={"works": a, "failed": {"K1": f, "K2": 1 - f}},
    consequences={f"d{d}": {f"s{i}": c[d, i] for i in "12"} for d in "12"},
)
page.text("With the prior p, P(K₁ | s₁) = k₁ and P(K₂ | s₂) = k₂, the accuracy of the diagnosis s₁ on seeing K₁ is")
page.math(general.accuracy("s1", "K1"))
page.equals("(20)", [general.accuracy("s1", "K1").expr], [p * k1 / (p * k1 + (1 - p) * (1 - k2))])
page.text(
    "If the diagnosing system works with probability a, and otherwise shows K₁ with probability f, its reliability is"
)
page.math(general.reliability("s1", "K1"))
works_given_both = a * k1 / (a * k1 + (1 - a) * f)
page.equals(
    "(19)", [general.reliability("s1", "K1").expr], [a * p * k1 / (general.probability("K1").expr * works_given_both)]
)
given = symsmp.Diagnosis(
    posterior={"K": {"s1": p, "s2": 1 - p}}, consequences={f"d{d}": {f"s{i}": c[d, i] for i in "12"} for d in "12"}
)
page.text("With the posteriors p and 1 - p taken as given:")
page.math(given.expected("d1", "K"))
page.equals(
    "(18)", [given.expected(f"d{d}", "K").expr for d in "12"], [p * c[d, "1"] + (1 - p) * c[d, "2"] for d in "12"]
)
page.math(given.threshold("s2"))
example = symsmp.load_diagnosis("diagnosis")
page.figure(
    symsmp.plot_tree(example),
    "tree",
    f"The tree of the bundled example (Fig. 4). The diagnosis is worth {example.value.evaluate():.4g}.",
)
page.save()

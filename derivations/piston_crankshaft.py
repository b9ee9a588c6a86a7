import matplotlib.pyplot as plt
import numpy as np
import sympy
from page import Page

import symsmp

page = Page(
    "piston_crankshaft",
    "The piston-crankshaft system",
    "J. Rudnicki, *Application issues of the semi-Markov reliability model*, Polish Maritime Research 22(1), 2015.",
)
model = symsmp.load("piston")
engines = {"Wärtsilä RTA-96C": model, "MAN B&W L32/40": model.scenario("man")}
edges = [(f"s{name[-2]}", f"s{name[-1]}") for name in model.parameters]
general = symsmp.Model(edges, states=model.states, up=model.up, kind="semi-markov")
t, s, k, m, n, r = sympy.symbols("t s k m n r")
L = {name[-2:]: sympy.Symbol(name) for name in model.parameters}


def printed_right_sides(P: list) -> list:
    return [
        -(L["01"] + L["03"]) * P[0]
        + L["10"] * P[1]
        + L["20"] * P[2]
        + L["30"] * P[3]
        + L["40"] * P[4]
        + L["50"] * P[5],
        -(L["10"] + L["12"] + L["15"]) * P[1] + L["01"] * P[0],
        -L["20"] * P[2] + L["12"] * P[1] + L["52"] * P[5],
        -(L["30"] + L["34"] + L["35"]) * P[3] + L["03"] * P[0],
        -L["40"] * P[4] + L["34"] * P[3] + L["54"] * P[5],
        -(L["50"] + L["52"] + L["54"]) * P[5] + L["15"] * P[1] + L["35"] * P[3],
    ]


page.heading("The kernel (1)")
page.figure(symsmp.plot_graph(model), "graph", "The state graph (Figs 2 and 3).")
page.math(general.kernel(), r"\mathbf{Q}(t)")
pattern = ["010100", "101001", "100000", "100011", "100000", "101010"]
page.equals(
    "(1) in which entries are not zero", [int(x != 0) for x in general.kernel()], [int(x) for x in "".join(pattern)]
)

page.heading("The Markov stand-in (2)-(3)")
page.misprint(
    "(3) is a first approximation",
    "The rates 1/E(T_ij) keep neither p_ij nor E(T_i). The rates p_ij/E(T_i) keep the "
    "limit exactly. Below, a semi-Markov model has the limit of Table 2, and a law for each state.",
)
jumps = model.subs(model.values).embedded_matrix()
shaped = symsmp.Model(
    [
        {
            "from": a,
            "to": b,
            "probability": jumps[int(a[1]), int(b[1])],
            "time": f"gamma(shape=2, scale={model.sojourn(a).mean.evaluate() / 2})",
        }
        for a, b in edges
    ],
    states=model.states,
    up=model.up,
)
page.text("The laws (gamma, of shape 2) are made up.")
page.table(
    ["Measure", "Semi-Markov", "p_ij/E(T_i)", "1/E(T_ij)"],
    [[row.measure, row.exact, row.keep_limit, row.inverse_means] for row in shaped.markov_comparison([200])],
)

page.heading("The Kolmogorov system (4)-(5)")
page.math(model.kolmogorov())
page.equals(
    "(5)",
    [each.rhs for each in model.kolmogorov()],
    printed_right_sides([sympy.Function(f"P_{j}")(t) for j in range(6)]),
)

transforms = [sympy.Function(f"Ptilde_{j}")(s) for j in range(6)]
for label, title, start in [
    ("(6)", "a new engine", [1, 0, 0, 0, 0, 0]),
    ("(7)", "an engine in service", [k, m, 0, n, 0, r]),
]:
    page.heading(f"The Laplace system for {title} {label}")
    system = model.starting_in(dict(zip(model.states, start))).laplace_equations()
    page.math(system)
    page.equals(
        label,
        [each.lhs - each.rhs for each in system],
        [s * own - first - right for own, first, right in zip(transforms, start, printed_right_sides(transforms))],
    )

page.heading("The solution, which the paper does not print")
page.math(model.limiting())
page.text("For the first engine of Table 2:")
page.math(model.subs(model.values).transient()["s0"])

page.heading("Table 2")
page.table(
    ["Rate, 1/h", *engines],
    [[f"λ{name[-2:]}", *(float(e.values[name]) for e in engines.values())] for name in model.parameters],
)
page.misprint(
    "Table 2",
    "It is printed with decimal commas, and its wear rates are rounded inverses of the intervals of Table 1 "
    "or of their differences (1/14000, 1/8000, 1/6000, 1/52000). The values are used as printed.",
)
page.table(
    ["Measure", *engines],
    [[name, *(getattr(e, name)().evaluate() for e in engines.values())] for name in ("unavailability", "mttf")],
)

page.heading("Figs 4-6")
page.misprint("Fig. 6", "The start 0.33, 0.33, 0.33 sums to 0.99. Thirds are meant.")
starts = {4: {"s0": 1}, 5: {"s0": "1/2", "s1": "1/4", "s3": "1/4"}, 6: dict.fromkeys(["s0", "s1", "s3"], "1/3")}
for number, start in starts.items():
    grid = plt.subplots(2, 2, figsize=(10, 6), layout="constrained", sharex=True)[1]
    for column, (name, engine) in zip(grid.T, engines.items()):
        for axes, log in zip(column, (False, True)):
            symsmp.plot_curves(engine.starting_in(start).transient(), np.linspace(0, 300, 301), log=log, ax=axes)
        column[0].set_title(name)
    weights = ", ".join(f"{state} = {weight}" for state, weight in start.items())
    page.figure(grid[0, 0], f"fig{number}", f"Fig. {number}, for the start {weights}; below, on a log scale.")
page.save()

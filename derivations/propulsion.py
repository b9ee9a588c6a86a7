import numpy as np
import sympy
from page import Page
from stars import estimates, limit, with_laws

import symsmp

page = Page(
    "propulsion",
    "The propulsion system",
    "J. Girtler, *Features of load and wear of main propulsion devices on sea-going ships with piston combustion engines "
    "and their impact on changes in technical states of the systems*.",
)
model = symsmp.load("propulsion")

page.heading("The kernel (3)-(4) and the embedded chain (5)")
page.figure(symsmp.plot_graph(model), "graph", "The state graph.")
page.math(model.kernel(), r"\mathbf{Q}(t)")
page.math(model.embedded_matrix(), r"\mathbf{P}")
page.equals("(5)", list(model.embedded_matrix()), [0, *sympy.symbols("p_01 p_02 p_03"), *[1, 0, 0, 0] * 3])

page.heading("The balance equations (8)")
page.math(model.balance_equations())
page.misprint("(8)", "The sum is printed from 1 to 4. It runs from 0 to 3.")

page.heading("The limiting distribution (6), (7), (9)")
limit(page, model, "(9)")

page.heading("A sample path (Fig. 6)")
page.figure(symsmp.plot_path(with_laws(model), seed=1), "path", "One path, with made-up gamma laws.")

page.heading("The estimator (10)")
estimates(page, model)

page.heading("States of wear (Fig. 4)")
hours = np.arange(0, 10_001, 500)
wear = 0.1 * (1 - np.exp(-hours / 400)) + 3e-5 * hours + 2e-4 * np.exp(hours / 1300)
log = symsmp.wear_log({"time": hours, "wear": wear}, limits=[0.1, 0.4, 0.6]).log
page.text(
    "A made-up wear curve, with the limits 0.1, 0.4 and 0.6, gives this log. Its last row marks the end of the readings."
)
page.table(["Time, h", "State entered"], zip(log["time"], log["state"]))
page.save()

"""The Academy generator, one scenario and one number at a time, from its description."""

from math import exp, floor, log, sqrt

import numpy as np

TERMS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
DECEMBER_2013 = (0.0007, 0.001, 0.0013, 0.0038, 0.0078, 0.0175, 0.0245, 0.0304, 0.0372, 0.0396)
DECEMBER_2025 = (0.0367, 0.0359, 0.0348, 0.0347, 0.0355, 0.0373, 0.0394, 0.0418, 0.0479, 0.0484)

# fmt: off
PA = (-39.6968302866538, 220.946098424521, -275.928510446969, 138.357751867269, -30.6647980661472, 2.50662827745924)
PB = (-54.4760987982241, 161.585836858041, -155.698979859887, 66.8013118877197, -13.2806815528857, 1)
PC = (-0.00778489400243029, -0.322396458041136, -2.40075827716184, -2.54973253934373, 4.37466414146497,
      2.93816398269878)
PD = (0.00778469570904146, 0.32246712907004, 2.445134137143, 3.75440866190742, 1)
TRIANGLE = """1
-.249 1
.318 -.046 1
-.082 .630 -.157 1
.625 -.123 .259 -.063 1
-.169 .829 -.050 .515 -.276 1
.309 -.136 .236 -.098 .377 -.142 1
-.183 .665 -.074 .558 -.180 .649 -.284 1
.023 -.120 -.066 -.105 .034 -.106 .026 .034 1
.075 .192 .034 .130 .028 .067 .006 -.091 .047 1
.080 .393 .044 .234 .054 .267 .045 -.002 -.028 .697 1"""
EQUITY = (  # target, k, sv, B, C, s0, s_min, s_pre, s_post
    (0.12515, 0.35229, 0.32645, 0.56, -0.9, 0.1476, 0.0305, 0.3, 0.7988),
    (0.14506, 0.41676, 0.32634, 0.466, -0.9, 0.1688, 0.0354, 0.3, 0.4519),
    (0.16341, 0.3632, 0.35789, 0.67, -0.95, 0.2049, 0.0403, 0.4, 0.9463),
    (0.20201, 0.35277, 0.34302, 0.715, -1.0, 0.2496, 0.0492, 0.55, 1.1387),
)
BOND = ((0.25, -0.00445, -0.07148, 0.0037), (7, -0.00153, 3.65043, 0.05239), (10, 0.00704, 5.81293, 0.08282))
# fmt: on


def uniforms(seed):
    a = (7141 * (54773 - seed) + 54773) % 259200
    b = a % 134456
    a = (7141 * a + 54773) % 259200
    c = a % 243000

    def step():
        nonlocal a, b
        a, b = (7141 * a + 54773) % 259200, (8121 * b + 28411) % 134456
        return (a + b * 0.0000074373773) * 0.0000038580247

    table = [step() for _ in range(97)]
    while True:
        u, c = step(), (4561 * c + 51349) % 243000
        slot = 97 * c // 243000
        yield table[slot]
        table[slot] = u if 0 < u < 1 else 1 + floor(u) - u


def polynomial(coefficients, x):
    return sum(coefficient * x**power for power, coefficient in enumerate(reversed(coefficients)))


def normal(p):
    if p > 0.97575:
        return -normal(1 - p)
    if p < 0.02425:
        return polynomial(PC, sqrt(-2 * log(p))) / polynomial(PD, sqrt(-2 * log(p)))
    return (p - 0.5) * polynomial(PA, (p - 0.5) ** 2) / polynomial(PB, (p - 0.5) ** 2)


def draws(seed, months, each):
    stream = uniforms(seed)
    return [[normal(next(stream)) for _ in range(each)] for _ in range(months)]


def clip(value, low, high):
    return min(max(value, low), high)


def nelson_siegel(m, short, long):
    f, f1, f20 = ((1 - exp(-0.4 * term)) / (0.4 * term) for term in (m, 1, 20))
    return long + (short - long) * (f - f20) / (f1 - f20)


def treasury(curve, mrp, shocks, edition="2016"):
    y0 = {m: max(y, 0.0001) for m, y in zip(TERMS, curve, strict=True)}
    x, d, v = log(y0[20]), y0[20] - y0[1], log(0.0287)
    points = [(y0[1], y0[20])]
    for n1, n2, n3 in shocks:
        z2 = -0.19197 * n1 + sqrt(1 - 0.19197**2) * n2
        v = (1 - 0.04001) * v + 0.04001 * log(0.0287) + 0.11489 * n3
        xc = x if edition == "2016" else clip(x, log(0.0115), log(0.18))
        g = (1 - 0.00509) * xc + 0.00509 * log(mrp) + 0.25164 * (0.01 - d)
        d = (1 - 0.02685) * d + 0.02685 * 0.01 + 0.0002 * (xc - log(mrp)) + 0.04148 * exp(x) * z2
        x = (clip(g, log(0.0115), log(0.18)) if edition == "2016" else g) + exp(v) * n1
        points.append((max(exp(x) - d, 0.0001), max(exp(x), 0.0001)))
    misfit = {m: y0[m] - nelson_siegel(m, y0[1], y0[20]) for m in TERMS}
    return [
        [max(0.0001, nelson_siegel(m, short, long) + max(0, 1 - t / 12) * misfit[m]) for m in TERMS]
        for t, (short, long) in enumerate(points)
    ]


def wealth(number, yields):
    matrix = np.zeros((11, 11))
    for i, line in enumerate(TRIANGLE.splitlines()):
        for j, cell in enumerate(line.split()):
            matrix[i, j] = matrix[j, i] = float(cell)
    cholesky, s, rows = np.linalg.cholesky(matrix), [fund[5] for fund in EQUITY], [[1.0] * 9]
    for t, normals in enumerate(draws(number + 10199, len(yields) - 1, 11)):
        w, returns = cholesky @ normals, []
        for i, (target, k, sv, b, c, _, s_min, s_pre, s_post) in enumerate(EQUITY):
            s[i] = clip(min(s_pre, s[i] ** (1 - k) * target**k) * exp(sv * w[2 * i]), s_min, s_post)
            returns.append(exp((0.055 + b * s[i] + c * s[i] ** 2) / 12 + s[i] * w[2 * i + 1] / sqrt(12)) - 1)
        for i, (m, spread, duration, vol) in enumerate(BOND):
            p, c = yields[t][TERMS.index(m)], yields[t + 1][TERMS.index(m)]
            returns.append(0.08333 * (p + spread) + duration * (p - c) + vol * sqrt(p) * w[8 + i])
        returns.append(0.65 * returns[5] + 0.35 * returns[6])
        returns.append(0.6 * returns[0] + 0.4 * returns[7])
        rows.append([value * (1 + r) for value, r in zip(rows[-1], returns, strict=True)])
    return rows


def exclusion_shocks(number, t):
    """n1, n2 and the equity shock in month t."""

    def alt(n):
        return 1 if (t - 1) // n % 2 == 0 else -1

    def pop(month):
        return 1.282 * (sqrt(month) - sqrt(month - 1))

    p, u, d = pop(t), 1.282 / sqrt(60) * alt(60), -1 / sqrt(240) if t <= 240 else 0
    q = 0 if t <= 120 else 1.414 * pop(t - 120) if t <= 240 else p
    odd = {9: (0, 0, 0), 10: (0, -2 / sqrt(24) * alt(36), 0), 11: (0, 0, -alt(24) / sqrt(12)), 12: (d, -d, d)}
    if number in odd:
        return odd[number]
    n1 = {1: p, 3: -p, 5: u, 7: -u, 13: q, 15: -q}[number - 1 + number % 2]
    return n1, -n1, (p if number < 9 else q) * (1 if number % 2 else -1)

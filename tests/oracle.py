"""The paper's formulas in mpmath, written as the paper has them and sharing no package code."""

import mpmath as mp

from lookahead import Bernoulli, System


def system_of(p, snr, w, battery=100.0):
    return System(Bernoulli(p), battery=battery, gamma=snr / battery, window=w)


def exact(system):
    return mp.mpf(system.arrivals.p), mp.mpf(system.gamma), mp.mpf(system.battery), system.window


def objective(system, xi):
    """T_N, term by term."""
    p, gamma, left, w = exact(system)
    q = 1 - p

    def r(a):
        return mp.log1p(gamma * a) / (2 * mp.log(2))

    total = mp.fsum(p**2 * q ** (k - 1) * k * r(left / k) for k in range(1, w + 1))
    for j, spend in enumerate(xi, 1):
        left -= spend
        total += p * q ** (j + w - 1) * (r(spend) + p * w * r(left / w))
    return total + p * q ** (w + len(xi)) * w * r(left / w)


def maximiser(system, n, last):
    """The maximiser of T_N and the battery after each step, at mpmath's current precision.

    `last` is a rough value of the last entry; the root is the same whatever it is.
    """
    p, gamma, battery, w = exact(system)

    def run(log_last):
        xi, left = [mp.exp(log_last)], [w * mp.exp(log_last)]
        for _ in range(n - 1):
            left.append(left[-1] + xi[-1])
            marginal = (1 - p) / (1 + gamma * xi[-1]) + p / (1 + gamma * left[-1] / w)
            xi.append((1 / marginal - 1) / gamma)
        return xi[::-1], left[::-1]

    def miss(log_last):
        xi, left = run(log_last)
        return mp.log((xi[0] + left[0]) / battery)

    start = mp.log(last)
    with mp.extradps(int(abs(start + mp.log(gamma))) // 2 + 20):
        return run(mp.findroot(miss, (start, start + 1e-6), tol=mp.mpf(10) ** (20 - mp.mp.dps)))


def square_root_optimum(system, terms):
    """The first allocations of the optimal sequence for the rate sqrt(snr), and its throughput.

    That rate has no scale, so each slot spends the same share a of the level. The recursion becomes
    sqrt(1 - a) = q + p * sqrt(w * a), and the throughput a geometric series.
    """
    p, gamma, battery, w = exact(system)
    q = 1 - p
    root = (mp.sqrt(1 + p * p * w - q * q) - p * q * mp.sqrt(w)) / (1 + p * p * w)
    a = root**2
    short = mp.fsum(p * p * q ** (k - 1) * mp.sqrt(k) for k in range(1, w + 1))
    rest = p * q**w * (root + p * mp.sqrt(w * (1 - a))) / (1 - q * mp.sqrt(1 - a))
    spends = [battery * a * (1 - a) ** j for j in range(terms)]
    return spends, mp.sqrt(gamma * battery) * (short + rest)

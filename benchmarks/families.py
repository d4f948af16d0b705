"""Families of test systems. Each function gives `(A_mid, A_rad, b_mid, b_rad)`; the doubles are the data."""

from itertools import cycle, product

import numpy as np


def narrow(n, relative=1e-8, seed=1):
    """After Jansson and Rump: entries uniform in [-1, 1], a solution near ones, small relative radii."""
    mid = np.random.default_rng(seed).uniform(-1, 1, size=(n, n))
    sums = mid.sum(axis=1)
    return mid, np.abs(mid) * relative, sums, np.abs(sums) * relative


def badly_scaled(n, bits=30, seed=0):
    """`narrow` with each row and each column multiplied by a power of two, from `2**-bits` to `2**bits`."""
    rows, cols = 2.0 ** np.random.default_rng(seed).integers(-bits, bits + 1, (2, n))
    mid, rad, b_mid, b_rad = narrow(n)
    return rows[:, None] * mid * cols, rows[:, None] * rad * cols, rows * b_mid, rows * b_rad


def dominant(n, seed=0):
    """A heavy diagonal, for the sake of solvers that do not precondition."""
    random = np.random.default_rng(seed)
    mid = random.uniform(-1, 1, size=(n, n))
    mid[np.diag_indices(n)] += n
    return mid, 0.1 * np.ones((n, n)), random.uniform(-n, n, size=n), 0.5 * np.ones(n)


def wide(n, rho, seed=0):
    """Random radii, scaled until `|inv(A_mid)| A_rad` has the spectral radius rho."""
    random = np.random.default_rng(seed)
    mid = random.uniform(-1, 1, size=(n, n))
    shape = random.uniform(0, 1, size=(n, n))
    rad = shape * (rho / np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(mid)) @ shape)).max())
    return mid, rad, random.uniform(-1, 1, size=n), rad.mean() * np.ones(n)


def _around_zero(mid, rad, size):
    return mid, rad, np.zeros(len(mid)), size * np.ones(len(mid))


def centred(n, rho, seed=0):
    """The matrix of `wide` with b = [-1, 1], so that there are solutions in every orthant."""
    return _around_zero(*wide(n, rho, seed)[:2], 1.0)


def neumaier(n, theta):
    """theta on the diagonal and [0, 2] off it."""
    diagonal = np.eye(n, dtype=bool)
    return _around_zero(np.where(diagonal, float(theta), 1.0), np.where(diagonal, 0.0, 1.0), 1.0)


def shary(n, alpha=0.25, beta=0.25):
    """[n - 1, n] on the diagonal and [alpha - 1, 1 - beta] off it. Each unknown ranges over ±1 / alpha."""
    diagonal = np.eye(n, dtype=bool)
    mid, rad = (
        np.where(diagonal, n - 0.5, (alpha - beta) / 2),
        np.where(diagonal, 0.5, 1 - (alpha + beta) / 2),
    )
    return _around_zero(mid, rad, n - 1.0)


def fit(rows, seed=0):
    """Five parameters, of which one is zero, fitted to observations with bounded errors in A and in b."""
    random = np.random.default_rng(seed)
    mid = random.uniform(-1, 1, (rows, 5))
    observed = mid @ [1, -2, 0, 0.5, 3] + random.uniform(-0.1, 0.1, rows)
    return mid, np.full(mid.shape, 0.002), observed, np.full(rows, 0.1)


def symmetric(n, rho, seed=0):
    """A symmetric matrix for which |inv(mid)| rad has the spectral radius rho, and a b without width."""
    random = np.random.default_rng(seed)
    mid, rad = random.uniform(-1, 1, (n, n)), random.uniform(0, 1, (n, n))
    mid, rad = mid + mid.T, rad + rad.T
    rad *= rho / np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(mid)) @ rad)).max()
    return mid, rad, random.uniform(-1, 1, n), np.zeros(n)


def truss(bays, percent=5):
    """The keywords of `hull` for a cantilever of 4 by 3 bays, each with two chords, a post and two diagonals.

    Every bar's stiffness is a parameter. A unit load pulls the last unknown, the tip's deflection, down.
    """
    # A joint is its column within the bay and its height. The joints on the wall have no unknowns.
    bars = [((0, 0), (1, 0)), ((0, 1), (1, 1)), ((1, 0), (1, 1)), ((0, 0), (1, 1)), ((0, 1), (1, 0))]
    parameters, entries, n = {}, [], 4 * bays
    for number, (bay, (start, end)) in enumerate(product(range(bays), bars), 1):
        extent = 4 * (end[0] - start[0]), 3 * (end[1] - start[1])
        length = round(np.hypot(*extent))
        parameters[f"k{number}"] = f"{60 // length} ± {percent}%"
        elongation = {
            4 * (bay + column - 1) + 2 * height + axis: sign * extent[axis]
            for sign, (column, height) in ((-1, start), (1, end))
            for axis in (0, 1)
            if bay + column > 0 and extent[axis]
        }
        for (i, u), (j, v) in product(elongation.items(), repeat=2):
            entries.append([i, j, f"{u * v}*k{number}/{length**2}"])
    return {"A": {"shape": [n, n], "entries": entries}, "b": [0] * (n - 1) + [-1], "parameters": parameters}


def laplacian(side):
    """The five-point Laplacian of order side ** 2, as a SciPy sparse matrix."""
    import scipy.sparse

    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return scipy.sparse.kronsum(line, line).tocsr()


def signed_laplacian(side, seed=0):
    """The same with random signs on its rows and columns."""
    rows, cols = np.random.default_rng(seed).choice([-1.0, 1.0], (2, side**2))
    return laplacian(side).multiply(rows[:, None]).multiply(cols).tocsr()


def resistor_grid(side, percent=5):
    """A netlist of side by side nodes, each joined to its neighbours, with 10 V from corner to corner.

    The 2 side (side - 1) resistors take the values 1k, 2.2k and 4.7k in turn.
    """
    nodes = {(row, column): f"n{row}_{column}" for row, column in product(range(side), repeat=2)}
    nodes[side - 1, side - 1] = "0"
    cards, values = [], cycle(["1k", "2.2k", "4.7k"])
    for (row, column), node in nodes.items():
        for neighbour in filter(None, [nodes.get((row, column + 1)), nodes.get((row + 1, column))]):
            cards.append(f"R{len(cards) + 1} {node} {neighbour} {next(values)} tol={percent}%\n")
    return f"resistor grid\nV1 n0_0 0 10\n{''.join(cards)}.op\n.end\n"


def chain(masses, percent=5):
    """A problem file: unit masses in a row, joined by unit springs, the first of them to a wall.

    Each spring and each mass is a parameter. The eigenvalues are the squares of the natural frequencies.
    """
    parameters = {f"{name}{i + 1}": f"1 ± {percent}%" for name in "km" for i in range(masses)}
    springs = [[0, 0, "k1"]]
    for i in range(1, masses):
        k = f"k{i + 1}"
        springs += [[i - 1, i - 1, k], [i, i, k], [i - 1, i, f"-{k}"], [i, i - 1, f"-{k}"]]
    weights = [[i, i, f"m{i + 1}"] for i in range(masses)]
    shape = [masses, masses]
    return {
        "parameters": parameters,
        "A": {"shape": shape, "entries": springs},
        "M": {"shape": shape, "entries": weights},
    }

"""Textbook estimators for the linear model Y = Φ·X + N, where N is white and of unit power."""

import numpy as np
from scipy.special import gammainccinv

# A column that the chosen ones leave less than this share of is numerically one of them.
_INDEPENDENT = 1e-8


def somp(
    dictionary: np.ndarray, values: np.ndarray, most: int, threshold: float = 0.0, least: int = 0
) -> np.ndarray:
    """Simultaneous orthogonal matching pursuit (Tropp, Gilbert and Strauss, 2006).

    Each step takes the column whose normalised correlations with the residual have the most energy,
    and fits all chosen columns again by least squares. With one column of values it is OMP.

    dictionary: Φ, (rows, atoms). values: Y, (rows, columns).
    most, least: atoms to choose. Between those, it stops at one that explains under `threshold`.

    Returns X, (atoms, columns), which is zero outside the chosen rows.
    """
    norms = np.linalg.norm(dictionary, axis=0)
    matched = (dictionary / np.where(norms > 1e-6 * norms.max(), norms, np.inf)).conj().T
    residual = values.astype(complex)
    support: list[int] = []
    basis = np.empty((len(values), 0), complex)  # orthonormal, of the chosen columns
    while len(support) < most:
        atom = int(np.linalg.norm(matched @ residual, axis=1).argmax())
        # A copy, since OpenBLAS 0.3.21 reads past the end of a strided complex vector, and crashes.
        new = dictionary[:, atom].astype(complex)
        new -= basis @ (basis.conj().T @ new)
        if np.linalg.norm(new) ** 2 <= _INDEPENDENT * norms[atom] ** 2:
            break
        new /= np.linalg.norm(new)
        explained = new.conj() @ residual
        if len(support) >= least and np.linalg.norm(explained) ** 2 <= threshold:
            break
        support.append(atom)
        basis, residual = np.column_stack([basis, new]), residual - np.outer(new, explained)
    gains = np.zeros((dictionary.shape[1], values.shape[1]), complex)
    if support:
        gains[support] = np.linalg.lstsq(dictionary[:, support], values, rcond=None)[0]
    return gains


def noise_threshold(columns: int, false_alarm: float) -> float:
    """The energy that one atom explains of noise alone with this probability: a gamma quantile."""
    return float(gammainccinv(columns, false_alarm))


def lmmse(dictionary: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The linear minimum mean squared error estimate of x ~ CN(0, I) from y = Φ·x + n.

    For a channel h = F·x, whose covariance is R = F·Fᴴ, and Φ = S·F, the product F·x̂ is
    R·Sᴴ·(S·R·Sᴴ + I)⁻¹·y.
    """
    gram = dictionary.conj().T @ dictionary + np.eye(dictionary.shape[1])
    return np.linalg.solve(gram, dictionary.conj().T @ values)

"""Factors on a few stiffnesses that take the model's frequencies to the measured ones.

The fit is by least squares in ln f, with wide normal priors on the factors' logarithms. The
pairing of the modes is part of the search, as the model may be far off.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from femvoi.arrays import Bools, Floats, Ints
from femvoi.errors import InputError, suggestion
from femvoi.structure.bridge import Bridge
from femvoi.study.model import bridge_of
from femvoi.study.schema import Study
from femvoi.workflows.pairing import (
    Candidates,
    Measured,
    candidates,
    pair_columns,
    partners,
    refuse_radians,
)

NOISE = 0.003  # of ln f: how closely the fit tries to follow the data
_PRIORS = {"stiffness": 0.5, "vertical": 2.3, "horizontal": 2.3}  # sd of a factor's logarithm
_DIRECTIONS = ("horizontal", "vertical")
_SPRING_STARTS = np.log([1, 1 / 3, 3, 1 / 10, 10])


@dataclass(frozen=True, eq=False)
class Fit:
    """`logs` of the factors on `names`. Measured mode `rows[k]` is the model's `modes[k]`."""

    names: tuple[str, ...]
    logs: Floats
    rows: Ints
    modes: Ints
    model: Candidates
    residuals: Floats
    jacobian: Floats

    @property
    def spare_modes(self) -> int:
        return max(len(self.rows) - len(self.names), 0)

    def errors(self, covariance: Floats) -> Floats:
        """The standard errors of `logs`, if the errors of ln f have that covariance."""
        prior = np.diag(_prior_sds(self.names) ** -2)
        gain = np.linalg.inv(self.jacobian.T @ self.jacobian / NOISE**2 + prior)
        scatter = self.jacobian.T @ covariance @ self.jacobian / NOISE**4 + prior
        return np.sqrt(np.diag(gain @ scatter @ gain))


def parameter_names(study: Study, asked: Sequence[str] | None) -> tuple[str, ...]:
    """The parameters to fit: those `asked` for, or the deck's stiffness and all springs."""
    if study.structure.table is not None:
        if asked:
            raise InputError("--fit: structure.table gives the modes, so there is nothing to fit")
        return ()
    bridge = bridge_of(study)
    usual = ("stiffness", *(way for way in _DIRECTIONS[::-1] if _springs_of(bridge, way).any()))
    single = [f"{way}.{k + 1}" for way in _DIRECTIONS for k in range(len(bridge.springs))]
    known = [*usual, *(name for name in single if _springs_of(bridge, name).any())]
    for name in asked or ():
        if name not in known:
            if name.startswith(_DIRECTIONS):
                raise InputError(f"--fit {name}: no such spring; choose from {', '.join(known)}")
            raise InputError(f"--fit {name}: unknown; {suggestion(name, known)}")
    return usual if asked is None else tuple(dict.fromkeys(asked))


def scaled(bridge: Bridge, names: Sequence[str], logs: Floats) -> Bridge:
    modulus, springs = bridge.youngs_modulus, bridge.springs
    for name, factor in zip(names, np.exp(logs).tolist(), strict=True):
        if name == "stiffness":
            modulus *= factor
        else:
            springs[_springs_of(bridge, name)] *= factor
    return replace(bridge, youngs_modulus=modulus, supports=tuple(map(tuple, springs.tolist())))


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    damage: Floats
    measured: Measured

    def solve(self, names: Sequence[str] = (), logs: Floats | None = None) -> Candidates:
        bridge = None if logs is None or not names else scaled(bridge_of(self.study), names, logs)
        return candidates(self.study, self.damage, self.measured, bridge)

    def best_fit(self, names: tuple[str, ...]) -> Fit:
        """The best of the fits from each pairing that softer or stiffer springs suggest."""
        refuse_radians(self.measured, self.solve(), self.study)
        springs = np.array([name != "stiffness" for name in names], bool)
        starts: dict[bytes, tuple[Floats, float, Ints]] = {}
        for start in _SPRING_STARTS if springs.any() else [0.0]:
            model = self.solve(names, start * springs)
            found = pair_columns(self.measured, model)
            # With no spare mode any pairing fits, so a fit is no reason to doubt the headings.
            if start and not found.in_order and len(found.rows) <= len(names):
                continue
            # All stiffnesses times c² move all frequencies by c.
            logs = start * springs + 2 * found.shift * ("stiffness" in names)
            key = found.rows.tobytes() + np.cumsum(model.visible)[found.modes].tobytes()
            if len(found.rows):
                starts.setdefault(key, (logs, found.shift * ("stiffness" not in names), found.rows))
        if not starts:
            raise InputError(
                "none of its modes is like one of the model's; compare them with `femvoi model`,"
                " and check the units and the sensors' order"
            )
        fits = [(self._fit(names, *start), start[1]) for start in starts.values()]
        fit, shift = min(fits, key=lambda pair: self._cost(*pair))
        rows = pair_columns(self.measured, fit.model, shift).rows  # now more may pair, or fewer
        if not len(rows) or set(rows) == set(fit.rows):
            return fit
        return self._fit(names, fit.logs, shift, rows)

    def without(self, fit: Fit, name: str) -> Fit:
        """The fit made again, with that parameter as the study has it."""
        kept = [k for k, other in enumerate(fit.names) if other != name]
        names = tuple(fit.names[k] for k in kept)
        return self._fit(names, fit.logs[kept], float(fit.residuals.mean()), fit.rows)

    def _fit(self, names: tuple[str, ...], start: Floats, shift: float, rows: Ints) -> Fit:
        def fitted(logs: Floats) -> Floats:
            model = self.solve(names, logs)
            return np.log(model.modes.frequencies[partners(self.measured, model, shift, rows)])

        def misfit(logs: Floats) -> Floats:
            return np.append((fitted(logs) - target) / NOISE, logs / sds)

        target, sds, logs = self.measured.logs[rows], _prior_sds(names), start
        jacobian = np.zeros((len(rows), 0))
        if names:
            found = least_squares(
                misfit,
                np.clip(start, -3.9 * sds, 3.9 * sds),
                lambda logs: approx_fprime(logs, misfit, 1e-4),
                bounds=(-4 * sds, 4 * sds),
                ftol=1e-4,
                max_nfev=30,
            )
            logs, jacobian = found.x, found.jac[: len(rows)] * NOISE
        model = self.solve(names, logs)
        modes = partners(self.measured, model, shift, rows)
        return Fit(names, logs, rows, modes, model, target - fitted(logs), jacobian)

    def _cost(self, fit: Fit, shift: float) -> float:
        """The fit's cost in unpaired modes. A factor two sd out in its prior counts as one."""
        surprise = np.sum((fit.logs / _prior_sds(fit.names)) ** 2) / 4
        return pair_columns(self.measured, fit.model, shift).cost + float(surprise)


def _springs_of(bridge: Bridge, name: str) -> Bools:
    """The springs [support, direction] that `vertical` or `vertical.2` names and that can vary."""
    way, _, number = name.partition(".")
    named = np.zeros(bridge.springs.shape, bool)
    named[int(number) - 1 if number else slice(None), _DIRECTIONS.index(way)] = True
    return named & np.isfinite(bridge.springs) & (bridge.springs > 0)


def _prior_sds(names: Sequence[str]) -> Floats:
    return np.array([_PRIORS[name.partition(".")[0]] for name in names])

"""The Wilks and Sebestyen schemes and sorting into three classes (Meshcherskaya and Shakhmeister 1974)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.methods.discriminant.gaussian import Classes, Function, linear
from metdesk.methods.discriminant.logistic import probability_of

SCHEMES = ("wilks", "sebestyen")
CLASS_NAMES = ("below", "normal", "above")
_WORST_CONDITION = 1e10


@dataclass(frozen=True)
class Scheme:
    """A fitted scheme. `score` is zero at the mean of all cases; `dropped` cases had a missing value."""

    score: Function
    eigenvalue: float
    classes: Classes
    dropped: int

    def log_ratio(self) -> Function:
        """The log ratio of the score's two densities, taken as normal with one variance."""
        direction, classes = self.score.weights, self.classes
        weights = direction * (direction @ (classes.mean_a - classes.mean_b)) / (direction @ classes.pooled @ direction)
        return Function(float(-weights @ (classes.mean_a + classes.mean_b) / 2), weights)

    def probability(self, cases: NDArray, prior: float | None = None) -> NDArray:
        """Chance of the event; `prior` defaults to its share of the sample."""
        odds = self.classes.log_prior_odds if prior is None else np.log(prior / (1 - prior))
        return probability_of(self.log_ratio()(cases) + odds)

    def separation(self) -> tuple[float, float]:
        """Return F for the difference of the class means, and its p-value."""
        from scipy.special import fdtrc

        n, spare = len(self.score.weights), self.classes.freedom + 1 - len(self.score.weights)
        statistic = wilks(self.classes)[1] * spare / n
        return statistic, float(fdtrc(n, spare, statistic))


def wilks(classes: Classes) -> tuple[Function, float]:
    """Return the score that maximises between-class over within-class scatter, and that ratio."""
    direction = linear(classes).weights
    distance_squared = float(direction @ (classes.mean_a - classes.mean_b))
    eigenvalue = _reduced_size(classes) * distance_squared / classes.freedom
    return _centred(classes, direction / np.sqrt(max(classes.freedom * distance_squared, 1e-300))), eigenvalue


def sebestyen(classes: Classes) -> tuple[Function, float]:
    """Return the score that maximises the mean squared distance between cases of different classes, and that mean."""
    from scipy.linalg import eigh

    gap = classes.mean_a - classes.mean_b
    between = np.outer(gap, gap)
    pairs = classes.covariance_a * (1 - 1 / classes.size_a) + classes.covariance_b * (1 - 1 / classes.size_b) + between
    total = (classes.freedom * classes.pooled + _reduced_size(classes) * between) / (classes.freedom + 2)
    values, vectors = eigh(pairs, total)
    direction = vectors[:, -1]
    return _centred(classes, direction if direction @ gap >= 0 else -direction), float(values[-1])


def fit_scheme(cases: NDArray, event: NDArray, names: Sequence[str], scheme: str = "wilks") -> Scheme:
    """Fit one of `SCHEMES`, or raise `MissingData` saying why the sample cannot bear it."""
    complete = np.isfinite(cases).all(axis=1)
    cases, event = cases[complete], event[complete]
    if min(event.sum(), (~event).sum()) < 2:
        raise MissingData(f"Each class needs 2 cases or more, and these have {event.sum()} and {(~event).sum()}")
    if len(names) > len(cases) - 2:
        raise MissingData(f"{len(cases)} cases are too few for {len(names)} predictors")
    classes = Classes.of(cases, event)
    _check_spread(classes, names)
    if classes.mahalanobis_squared < 1e-20:
        raise MissingData("The two classes have the same mean in every predictor, so no line separates them")
    score, eigenvalue = wilks(classes) if scheme == "wilks" else sebestyen(classes)
    return Scheme(score, eigenvalue, classes, int((~complete).sum()))


@dataclass(frozen=True)
class ThreeClasses:
    scheme: Scheme
    lower: float
    upper: float

    def classify(self, cases: NDArray) -> NDArray:
        """Return indices into `CLASS_NAMES`, NaN for a case with a missing predictor."""
        score = self.scheme.score(cases)
        return np.where(np.isnan(score), np.nan, 1.0 + (score > self.upper) - (score < self.lower))


def thirds(teacher: NDArray) -> NDArray:
    """Return each case's index into `CLASS_NAMES` by the rank of its teacher value."""
    outer, order = round(len(teacher) / 3), np.argsort(teacher, kind="stable")
    label = np.ones(len(teacher), dtype=int)
    label[order[:outer]], label[order[len(order) - outer :]] = 0, 2
    return label


def fit_three_classes(cases: NDArray, teacher: NDArray, names: Sequence[str], scheme: str = "wilks") -> ThreeClasses:
    """Fit on the outer thirds of the teacher; the limits cut off as many scores at each end."""
    complete = np.isfinite(cases).all(axis=1) & np.isfinite(teacher)
    cases, label = cases[complete], thirds(teacher[complete])
    fitted = fit_scheme(cases[label != 1], label[label != 1] == 2, names, scheme)
    scores, outer = np.sort(fitted.score(cases)), int((label == 0).sum())
    return ThreeClasses(
        fitted, float(scores[outer - 1 : outer + 1].mean()), float((scores[-outer - 1] + scores[-outer]) / 2)
    )


def _check_spread(classes: Classes, names: Sequence[str]) -> None:
    spread = np.sqrt(np.diag(classes.pooled))
    flat = spread <= 1e-12 * np.abs(classes.mean_a)
    if flat.any():
        raise MissingData(f"{', '.join(np.array(names)[flat])}: constant within each class; leave it out")
    values, vectors = np.linalg.eigh(classes.pooled / np.outer(spread, spread))
    if values[0] * _WORST_CONDITION < values[-1]:
        involved = " and ".join(np.array(names)[np.abs(vectors[:, 0]) > 0.01])
        raise MissingData(f"{involved} repeat each other; leave one out")


def _reduced_size(classes: Classes) -> float:
    return classes.size_a * classes.size_b / (classes.size_a + classes.size_b)


def _centred(classes: Classes, direction: NDArray) -> Function:
    centre = (classes.size_a * classes.mean_a + classes.size_b * classes.mean_b) / (classes.freedom + 2)
    return Function(float(-centre @ direction), direction)

"""The chain of barriers between a weather hazard and an accident (Astapenko and Sharonov, 1985)."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Barriers:
    """All are probabilities, and taken as independent."""

    hazard: float
    forecast: float
    update: float
    crew: float
    observation: float
    discipline: float
    accident: float

    @property
    def meeting(self) -> float:
        return self.hazard * (1 - self.forecast) * (1 - self.update) * (1 - self.crew)

    @property
    def entering(self) -> float:
        return self.meeting * (1 - self.observation * self.discipline)

    @property
    def risk(self) -> float:
        return self.entering * self.accident

    def forecast_needed(self, tolerated_risk: float) -> float:
        """Return the least quality of the pre-flight forecast that keeps the risk so low."""
        unforecast = replace(self, forecast=0.0).risk
        return 1 - tolerated_risk / unforecast if unforecast > tolerated_risk else 0.0

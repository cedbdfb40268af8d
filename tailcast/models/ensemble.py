"""The `ensemble` model type."""

import numpy as np

from tailcast.models.base import Simulation, SpecT
from tailcast.models.composite import Composite
from tailcast.numerics.arrays import Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.combined import Averaged
from tailcast.series.sample import Sample
from tailcast.specs.models import EnsembleSpec


class QuantileAverage(Composite[SpecT]):
    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        laws = [member.predict(sample, origins, horizon, simulation) for member in self.members]
        return Averaged(laws, np.array(self.member_weights()))

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        laws = [member.hindcast(sample, origins) for member in self.members]
        return Averaged(laws, np.array(self.member_weights()))


class Ensemble(QuantileAverage[EnsembleSpec]):
    def member_weights(self) -> list[float]:
        weights = self.spec.weights or [1.0] * len(self.members)
        return [weight / sum(weights) for weight in weights]

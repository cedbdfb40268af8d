"""The `select` model type: the dynamic choice of Diks and Fang (2016), section 5."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcast.errors import InputError
from tailcast.models.base import Simulation
from tailcast.models.composite import Composite
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.combined import Chosen
from tailcast.predictive.sampled import Sampled
from tailcast.predictive.scores import likelihood_score
from tailcast.series.sample import Sample
from tailcast.specs.fits import Matrix
from tailcast.specs.models import SelectSpec


class Select(Composite[SelectSpec]):
    field = "candidates"

    @classmethod
    def validate(cls, spec: SelectSpec, sample: Sample) -> None:
        super().validate(spec, sample)
        for index, (kind, candidate) in enumerate(cls._kinds(spec)):
            if not kind.has_density(candidate, sample):
                raise InputError(
                    "no_density",
                    f"candidates[{index}] has no closed-form density on this data, so it cannot be scored. "
                    "Use parametric candidates, or combine them in an ensemble.",
                    ("model", "candidates", index),
                )

    def member_weights(self) -> None:
        return None

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        selected = self._selected(sample, origins)
        laws = {
            index: self.members[index].predict(sample, origins, horizon, simulation)
            for index in np.unique(selected).tolist()
        }
        return Chosen(laws, selected)

    def correlation(self, sample: Sample) -> Matrix | None:
        return self.members[self._selected(sample, np.array([len(sample)]))[0]].correlation(sample)

    def _selected(self, sample: Sample, origins: Ints) -> Ints:
        """The best total score over the last `observations` rows. Within the estimation sample, over it."""
        ends, places = np.unique(np.maximum(origins, self.observations), return_inverse=True)
        first = self.first_origin
        rows = np.arange(first + ends[0] - self.observations, ends[-1])
        windows = sliding_window_view(self._scores(sample, rows), self.observations - first, axis=1)
        return windows[:, ends - ends[0]].sum(axis=2).argmax(axis=0)[places]

    def _scores(self, sample: Sample, rows: Ints) -> Floats:
        """(candidates, rows), in the region below the estimation window's empirical quantile."""
        window = Sampled(sample.portfolio[None, : self.observations], "empirical")
        threshold = np.tile(window.quantile(np.array([self.spec.quantile])), (rows.size, 1))
        realized, scores = sample.portfolio[rows, None], []
        for candidate in self.members:
            law = candidate.predict(sample, rows, 1, Simulation())
            log_density = law.log_density(realized)
            assert log_density is not None, "validate() admits only candidates with a density"
            scores.append(
                likelihood_score(self.spec.score, log_density, realized < threshold, law.cdf(threshold))
            )
        return np.nan_to_num(np.array(scores)[:, :, 0], nan=-1e300, neginf=-1e300)

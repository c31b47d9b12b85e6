"""What is uncertain in a hub: its renewables' profiles and its users' elasticities."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InputError, blamed_on, suggest
from ehgym.hub import Hub
from ehgym.hub.response import ELASTICITIES
from ehgym.planning.interval.arithmetic import Parallelepiped

SIGNS = np.array([-1.0, 1.0, -1.0])


class Uncertainty:
    """One uncertain quantity for each interval of non-zero width, the same in every hour."""

    def __init__(self, hub: Hub) -> None:
        sources = hub.primitives.sources
        intervals = {own.name: [1 - own.uncertainty, 1 + own.uncertainty] for own in sources}
        for name, response in hub.response.items():
            sizes = np.sort(np.abs(response.bands)).tolist()
            intervals |= {
                f"response.{name}.{k}": s for k, s in zip(ELASTICITIES, sizes, strict=True)
            }
        ends, settings = np.reshape(list(intervals.values()), (-1, 2)), hub.planning.interval
        self._middles, self._renewables = ends.mean(axis=1), len(sources)
        self._uncertain = np.flatnonzero(ends[:, 1] > ends[:, 0])
        names = list(intervals)
        self.names = [names[place] for place in self._uncertain]
        correlation = np.full((len(names), len(names)), settings.correlation)
        with blamed_on(hub.label, "planning.interval"):
            for pair in settings.pairs:
                for name in sorted(set(pair.between) - set(names)):
                    raise InputError(f"there is no '{name}'. {suggest(name, names)}")
                first, second = map(names.index, pair.between)
                correlation[first, second] = correlation[second, first] = pair.value
            np.fill_diagonal(correlation, 1.0)
            own = correlation[np.ix_(self._uncertain, self._uncertain)]
            self._set = Parallelepiped.of(ends[self._uncertain], own, settings.shape)

    def __len__(self) -> int:
        return len(self.names)

    def realised(self, points: Floats) -> tuple[Floats, Floats]:
        """Return, for each point, the factors on the profiles and the users' elasticities."""
        values = np.tile(self._middles, (len(points), 1))
        values[:, self._uncertain] = self._set.at(points)
        factors, sizes = np.split(values, [self._renewables], axis=1)
        return factors, SIGNS * sizes.reshape(len(points), sizes.shape[1] // len(SIGNS), len(SIGNS))

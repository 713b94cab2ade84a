"""A volume conductor of closed surfaces, solved by OpenMEEG's symmetric boundary elements."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import openmeeg as om
from numpy.typing import NDArray
from openmeeg._openmeeg_wrapper import OrientedMesh, SimpleDomain  # as make_geometry asks
from scipy.spatial import ConvexHull

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Tissue:
    """What fills a closed surface, apart from the tissues inside it."""

    vertices: Floats  # metres
    triangles: NDArray[np.int64]
    conductivity: float  # siemens a metre
    inside: str | None  # the tissue around it; None is air


def even_directions(count: int) -> Floats:
    """Unit vectors on a Fibonacci spiral that starts straight ahead."""
    front = 1 - (2 * np.arange(count) + 1) / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - front**2)
    return np.column_stack([ring * np.cos(turn), front, ring * np.sin(turn)])


def triangulate(directions: Floats) -> NDArray[np.int64]:
    """Triangles over unit vectors, clockwise from outside. The other way flips every potential."""
    triangles = ConvexHull(directions).simplices.astype(np.int64)
    anticlockwise = np.linalg.det(directions[triangles]) > 0
    triangles[anticlockwise] = triangles[anticlockwise, ::-1]
    return np.ascontiguousarray(triangles)


class Conductor:
    """Solves once for the electrodes; any dipole is then cheap."""

    def __init__(self, tissues: Mapping[str, Tissue], electrodes: Floats) -> None:
        om.set_log_level("error")

        def around(parent: str | None) -> list[tuple[str, int]]:
            return [(n, SimpleDomain.Outside) for n, t in tissues.items() if t.inside == parent]

        domains = {
            name: ([(name, SimpleDomain.Inside), *around(name)], tissue.conductivity)
            for name, tissue in tissues.items()
        }
        self._geometry = om.make_geometry(
            {name: (tissue.vertices, tissue.triangles) for name, tissue in tissues.items()},
            {name: [(name, OrientedMesh.Normal)] for name in tissues},
            domains | {"air": (around(None), 0.0)},
        )
        if not self._geometry.selfCheck():
            raise ValueError("the tissues' surfaces cross")
        self._inverse = om.HeadMat(self._geometry)
        self._inverse.invert()
        # Given the geometry instead of orientations, which EEG ignores, it would print to stdout.
        sensors = om.make_sensors(electrodes, orientations=electrodes)
        self._readout = om.Head2EEGMat(self._geometry, sensors)

    def lead_field(self, tissue: str, places: Floats) -> Floats:
        """Volts for 1 A m, up to a common offset: electrodes by places by the dipole's axes."""
        dipoles = np.hstack([np.repeat(places, 3, axis=0), np.tile(np.eye(3), (len(places), 1))])
        sources = om.DipSourceMat(self._geometry, om.Matrix(np.asfortranarray(dipoles)), tissue)
        gain = om.GainEEG(self._inverse, sources, self._readout)
        return np.array(gain.array()).reshape(-1, len(places), 3)

"""Geocentric to ellipsoidal coordinates on two million points, against pyproj.

python tests/benchmarks/bowring.py
"""

import sys
import time

import numpy as np
from pyproj import Transformer

import gama3

POINTS = 2_000_000
TARGET = 3.0


def main():
    wgs84 = gama3.ellipsoid("wgs84")
    blh = np.random.default_rng(1).uniform([-90, -180, -100], [90, 180, 9000], (POINTS, 3)).T
    xyz = wgs84.blh_to_xyz(*blh)
    peer = Transformer.from_crs("EPSG:4978", "EPSG:4979")
    best = {}
    for _ in range(5):
        for name, convert in (("gama3", wgs84.xyz_to_blh), ("pyproj", peer.transform)):
            start = time.process_time()
            found = convert(*xyz)
            seconds = time.process_time() - start
            best[name] = min(best.get(name, (np.inf,)), (seconds, np.abs(found[2] - blh[2]).max()))
    for name, (seconds, error) in best.items():
        print(f"{name:8}{seconds:7.3f} s   largest error of a height {error:.1e} m")
    ratio = best["pyproj"][0] / best["gama3"][0]
    print(f"gama3 is {ratio:.1f} times as fast; the target is {TARGET:g}")
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())

"""Writes gnss.csv and site.csv: a simulated site calibration, with one disturbed pillar.

The site grid is turned by 23.4° against north, and its elevations are 46.82 m below the
ellipsoidal heights. CP4 has moved by 9 cm since it got its site coordinates.
"""

from pathlib import Path

import numpy as np
from pyproj import Proj

MARKS = {  # metres to east and north of the middle, and the ellipsoidal height
    "CP1": (-420, -310, 288.4), "CP2": (380, -350, 291.7), "CP3": (450, 290, 302.2),
    "CP4": (-30, 410, 305.9), "CP5": (-460, 220, 297.3), "CP6": (40, -60, 294.6),
    "BM7": (210, 120, 298.8), "101": (-150, 80, 296.1), "102": (120, -210, 292.5),
    "103": (260, 240, 300.7),
}  # fmt: skip

chance, here = np.random.default_rng(4), Path(__file__).parent
plane = Proj("+proj=sterea +lat_0=49.21 +lon_0=16.59 +k_0=1.0000465 +ellps=WGS84")
cos, sin = np.cos(np.radians(23.4)), np.sin(np.radians(23.4))
gnss, site = ["id,lat,lon,h,sn [mm],se [mm],su [mm]"], ["id,northing,easting,elevation"]
for name, place in MARKS.items():
    east, north, h = place + chance.uniform(-9, 9, 3) * (1, 1, 0.05)
    error = chance.normal(0, (0.006, 0.006, 0.012)) + (name == "CP4") * np.array([0.07, -0.057, 0])
    lon, lat = plane(east + error[0], north + error[1], inverse=True)
    gnss.append(f"{name},{lat:.9f},{lon:.9f},{h + error[2]:.3f},6,6,12")
    position = f"{5000 + sin * east + cos * north:.3f},{2000 + cos * east - sin * north:.3f}"
    if not name.isdigit():
        elevation = "" if name == "CP6" else f"{h - 46.82:.3f}"
        site.append(f"{name},{',' if name == 'BM7' else position},{elevation}")
for file, lines in (("gnss.csv", gnss), ("site.csv", site)):
    (here / file).write_text("\n".join(lines) + "\n")

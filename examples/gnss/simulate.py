"""Simulate this project: python simulate.py [FOLDER] writes control.csv and baselines/*.pos.

The marks are made up. Each baseline is off by its stated covariance and, as in the field, by
errors of centring and antenna height that the processor knows nothing of.
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np

import gama3

CENTRING, ANTENNA_HEIGHT = 0.002, 0.003  # metres

MARKS = {  # by the name of the RINEX files: latitude, longitude, ellipsoidal height
    "hill": (-36.70210, 145.91240, 412.350),
    "silo": (-36.74890, 145.99870, 231.842),
    "1042": (-36.67150, 146.01630, 198.605),
    "ford": (-36.71320, 145.95910, 204.117),
    "gate": (-36.68470, 145.96480, 219.930),
    "dam1": (-36.73650, 145.93750, 263.481),
    "road": (-36.70880, 146.00420, 209.774),
}
CONTROL = {"hill": "HILL", "silo": "SILO", "1042": "PM 1042"}
BASELINES = {  # base: rovers
    "hill": ("ford", "gate", "dam1", "silo"),
    "silo": ("ford", "dam1", "road"),
    "1042": ("gate", "road", "ford"),
    "ford": ("gate", "dam1", "road"),
}
TEMPLATE = """\
% program   : simulated, in the layout of RTKLIB
% inp file  : {rover}{session}.25o
% inp file  : {base}{session}.25o
% inp file  : brdc{day:%j}0.25n
% obs start : {day:%Y/%m/%d} {hour:02}:00:00.0 GPST
% obs end   : {day:%Y/%m/%d} {hour:02}:45:00.0 GPST
% pos mode  : Static
% ref pos   :{start}
%
% (x/y/z-ecef=WGS84,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)
%  GPST                      x-ecef(m)      y-ecef(m)      z-ecef(m)   Q  ns   sdx(m)   sdy(m)\
   sdz(m)  sdxy(m)  sdyz(m)  sdzx(m) age(s)  ratio
{day:%Y/%m/%d} {hour:02}:00:00.000{end}   1  14{roots}   0.00   48.0
"""


def position(mark):
    return np.array(gama3.ellipsoid("grs80").blh_to_xyz(*MARKS[mark]))


def solution(base, rover, random):
    """The rover's position as processed, and the six signed roots of its covariance."""
    vector, place = position(rover) - position(base), MARKS[rover][:2]
    stated = np.array([0.0008, 0.0007, 0.0020]) * (1 + np.linalg.norm(vector) / 20_000)
    setups = np.sqrt(2) * np.array([CENTRING, CENTRING, ANTENNA_HEIGHT])
    error = gama3.neu_to_xyz(random.normal(size=3) * np.hypot(stated, setups), *place)
    terms = gama3.covariance_to_xyz(np.diag(stated**2), *place)[
        [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]
    ]
    return position(rover) + error, np.sign(terms) * np.sqrt(np.abs(terms))


def simulate(folder):
    random = np.random.RandomState(1)  # its stream is the same in every version of NumPy
    (folder / "baselines").mkdir(parents=True, exist_ok=True)
    rows = [
        "{},{:.9f},{:.9f},{:.3f},fixed\n".format(name, *MARKS[mark])
        for mark, name in CONTROL.items()
    ]
    text = "# datum: GDA2020\nid,lat,lon,h,status\n" + "".join(rows)
    (folder / "control.csv").write_bytes(text.encode())
    for number, (base, rovers) in enumerate(BASELINES.items()):
        day = date(2025, 3, 10 + number)
        for hour, rover in enumerate(rovers):
            end, roots = solution(base, rover, random)
            text = TEMPLATE.format(
                rover=rover,
                base=base,
                session=f"{day:%j}{'abcd'[hour]}",
                day=day,
                hour=hour,
                start="".join(f"{value:15.4f}" for value in position(base)),
                end="".join(f"{value:15.4f}" for value in end),
                roots="".join(f"{value:9.4f}" for value in roots),
            )
            (folder / "baselines" / f"{base}-{rover}.pos").write_bytes(text.encode())


if __name__ == "__main__":
    simulate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)

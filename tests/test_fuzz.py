"""Seeded mutations of a sample of every format: a result or a message, never a traceback.

GAMA3_FUZZ_CASES=3000 makes a longer run.
"""

import io
import os
import random
import re
import zlib
from contextlib import suppress

import pytest

import gama3
from tests.planning import test_plan_input
from tests.readers.dynadjust import dna_simulation as dna
from tests.readers.field import test_gsi, test_jobxml, test_m5, test_nikon, test_rw5, test_sdr
from tests.readers.gama import test_yaml
from tests.readers.gnss import test_baseline_formats as baselines
from tests.readers.gnss import test_bernese, test_ski
from tests.readers.starnet import test_starnet, test_starnet_projects

CASES = int(os.environ.get("GAMA3_FUZZ_CASES", 25))
NUMBER = re.compile(rb"-?\d+\.?\d*")
ODD_NUMBERS = [b"0", b"-1", b"1e308", b"1e-300", b"nan", b"inf", b"999999999", b"", b"1,5", b"1e9"]
ENDINGS = ("txt", "json", "xml", "html", "csv", "geojson", "snx", "svg")
ENDINGS += ("dxf", "xlsx", "pnezd", "penzd")


def files(folder, *patterns):
    paths = [path for pattern in patterns for path in sorted(folder.glob(pattern))[:4]]
    return [path.read_text(encoding="utf-8") for path in paths]


def dna_pair():
    marks, records = dna.simulate(noise=1.0)
    return [dna.stn(marks), dna.msr(records)]


SAMPLES = {
    "g3": lambda examples: files(examples, "six-points.xml"),
    "gama-local": lambda examples: files(examples, "charamza.gkf"),
    "csv": lambda examples: files(examples / "tables", "control.csv", "vectors.csv", "sights.csv"),
    "rtklib": lambda examples: files(examples, "gnss/baselines/*.pos"),
    "ngs": lambda _: [baselines.gfile(), baselines.BFILE],
    "gvx": lambda _: [baselines.gvx()],
    "tdef": lambda _: [baselines.tdef()],
    "sinex": lambda _: [baselines.sinex()],
    "dna": lambda _: dna_pair(),
    "dynaml": lambda _: [dna.dynaml(*dna.simulate(noise=1.0))],
    "ski": lambda _: [test_ski.SAMPLE],
    "bernese": lambda _: test_bernese.SAMPLE,
    "yaml": lambda _: [test_yaml.SAMPLE],
    "gsi": lambda _: [test_gsi.SAMPLE],
    "gsi-level": lambda _: [test_gsi.LEVEL_SAMPLE],
    "m5": lambda _: [test_m5.SAMPLE],
    "m5-level": lambda _: [test_m5.LEVEL_SAMPLE],
    "jobxml": lambda _: [test_jobxml.SAMPLE],
    "jobxml-rtk": lambda _: [test_jobxml.RTK_SAMPLE],
    "rw5": lambda _: [test_rw5.SAMPLE],
    "rw5-rtk": lambda _: [test_rw5.RTK_SAMPLE],
    "sdr": lambda _: [test_sdr.SAMPLE],
    "nikon": lambda _: [test_nikon.SAMPLE],
    "starnet": lambda _: [test_starnet.SAMPLE, test_starnet_projects.SAMPLE],
    "campaigns": lambda examples: files(examples, "campaigns/*.csv"),
    "baseline": lambda examples: files(examples, "baseline/*.csv"),
    "plan": lambda examples: files(examples, "plan/*.csv"),
    "plan-in-space": lambda examples: [
        *files(examples / "tables", "control.csv", "vectors.csv", "sights.csv"),
        "kind,from,to,value,stdev\nvector,MILL,PILLAR,?,0.01\ndh,MILL,PILLAR,,0.002\n",
    ],
    "plan-gama-local": lambda _: [test_plan_input.LOCAL.format("", value="")],
    "plan-g3": lambda examples: [
        re.sub(r"<(d[xyz])>[^<]*", r"<\1>", text) for text in files(examples, "six-points.xml")
    ],
}
OPTIONS = {
    "csv": {"crs": "EPSG:7855"},
    "campaigns": {"estimate": ["velocity", "vector-scale"]},
    "baseline": {"estimate": ["scale", "constant"]},
    "plan": {"frame": gama3.Local(), "unweighted": True},
    "plan-in-space": {"crs": "EPSG:7855", "planned": True},
}
INSTRUMENT = gama3.Instrument(direction=1e-3, zenith=1e-3, distance=0.002, levelling=0.001)


def mutated(data, chance):
    lines = data.splitlines(keepends=True) or [b""]
    at, line, other = chance.randrange(len(data) + 1), *chance.choices(range(len(lines)), k=2)
    numbers = list(NUMBER.finditer(data))
    number = chance.choice(numbers).span() if numbers else (0, 0)
    donor = chance.choice(numbers)[0] if numbers else b"1"
    return chance.choice(
        [
            data[:at],
            data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :],
            data[:at] + data[at + chance.randrange(1, 30) :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join([*lines[:line], lines[other], *lines[line:]]),
            data[: number[0]] + chance.choice(ODD_NUMBERS) + data[number[1] :],
            data[: number[0]]
            + chance.choice(ODD_NUMBERS).rjust(number[1] - number[0])
            + data[number[1] :],
            data[: number[0]] + donor + data[number[1] :],
        ]
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_mutations_end_in_a_result_or_a_message(name, examples, tmp_path):
    originals = [text.encode() for text in SAMPLES[name](examples)]
    options = OPTIONS.get(name, {})
    outcomes = set()
    for case in range(CASES):
        chance = random.Random(zlib.crc32(name.encode()) + case)
        contents = list(originals)
        for _ in range(chance.randint(1, 2) if case else 0):
            which = chance.randrange(len(contents))
            contents[which] = mutated(contents[which], chance)
        try:
            model = gama3.read(*map(io.BytesIO, contents), **options)
            model.instruments["default"] = INSTRUMENT
            if name.startswith("plan"):
                result = gama3.plan(model, tolerance="5 mm" if case % 2 else None)
            else:
                result = gama3.adjust(model, snoop=case % 2)
            with suppress(gama3.OutputError):
                gama3.write(result, tmp_path / f"out.{chance.choice(ENDINGS)}")
            outcomes.add("adjusted")
        except gama3.Gama3Error as error:
            assert str(error)
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"in case {case}")
            raise
    assert outcomes == {"adjusted", "refused"}

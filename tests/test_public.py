"""The names, arguments and flags that every release must keep: public.txt only ever grows."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gama3
from gama3.cli import g3, local, main
from tests import traverses
from tests.simulation import Gnss, model_of, survey


def arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    words = [
        "*" * (p.kind == p.VAR_POSITIONAL) + p.name + "=" * (p.kind == p.KEYWORD_ONLY)
        for p in parameters
        if p.kind != p.VAR_KEYWORD
    ]
    return f"{name}()", words


def members(thing):
    kind = thing if inspect.isclass(thing) else type(thing)
    names = {*dir(thing), *getattr(kind, "__annotations__", ())}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    inherited = {
        name for base in kind.__mro__ if "gama3" not in base.__module__ for name in dir(base)
    }
    own = sorted(name for name in names - inherited if not name.startswith("_"))
    yield kind.__name__, own
    for name in own:
        if inspect.isfunction(method := getattr(kind, name, None)):
            yield arguments(f"{kind.__name__}.{name}", method)


def instances():
    network = Gnss(30)
    network.values[7] *= -1
    result = gama3.adjust(network.model([0, 9, 29]), variance_components=True)
    neu, observations = survey(4)
    free = gama3.adjust(
        model_of(gama3.Local(), neu, observations, (), "constrained"), tolerance="alta"
    )
    rounds = gama3.adjust(traverses.simulate(1).model()).rounds
    planned = gama3.plan(free.model, tolerance="1 mm")
    fitted = gama3.fit_transformation(neu, neu)
    compared = gama3.compare(free, free)
    pair = compared.comparisons[0]
    return [
        compared, pair, pair.points, pair.points["P1"], pair.tests[0], pair.variance_test,
        fitted, fitted.parameters["tx"],
        rounds, rounds.sights, rounds.set_ups,
        result, result.model, result.summary, result.points, result.points["P1"], result.control,
        result.observations, result.observations[0], result.removals[0], result.causes[0],
        result.loops, result.loops[0], result.relative_ellipses, result.variance_components[0],
        result.accuracy, free.tolerance, planned.proposals[0],
        result.vector("P1", "P2"), free.orientations[0], free.free_parts[0],
        gama3.solve([[1.0]], [1.0]), gama3.InputError("x"), gama3.InputError("x").problems[0],
    ]  # fmt: skip


def flags(capsys):
    commands = {"gama3-g3": (g3, []), "gama3-local": (local, [])}
    commands |= {
        f"gama3 {name}": (main, [name])
        for name in ("adjust", "init", "plan", "compare", "convert", "transform", "ellipsoids")
    }
    for name, (module, words) in commands.items():
        with pytest.raises(SystemExit):
            sys.exit(module.main([*words, "--help"]))
        text = capsys.readouterr().out
        assert re.search(f"^ +{name}", text.split("xample", 1)[1], re.MULTILINE)
        yield name, sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text)))


def interface(capsys):
    found = {"gama3": sorted(gama3.__all__), "gama3.units": sorted(gama3.units.__all__)}
    for name in gama3.__all__:
        thing = getattr(gama3, name)
        if inspect.isfunction(thing):
            found.update([arguments(name, thing)])
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            found.update(members(thing))
            if name not in ("Result", "Solution", "Observation", "Transformation", "Comparison"):
                found.update([arguments(name, thing)])
    for thing in instances():
        found.update(members(thing))
    found.update(flags(capsys))
    return [f"{name}: {' '.join(words)}".strip() for name, words in sorted(found.items())]


def test_the_interface_is_as_listed(capsys):
    found = set(interface(capsys))
    listed = set(Path(__file__).with_name("public.txt").read_text().splitlines())
    changes = [f"- {line}" for line in listed - found] + [f"+ {line}" for line in found - listed]
    if changes:
        pytest.fail("\n".join(["public.txt (-) differs from the code (+):", *sorted(changes)]))


def test_converting_coordinates_loads_numpy_alone(examples):
    code = (
        "import sys, gama3; gama3.ellipsoid('wgs84').xyz_to_blh(4e6, 1e6, 4.8e6); "
        "print(*{'scipy', 'pyproj', 'lxml', 'numpy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=examples.parent, capture_output=True)
    assert run.stdout.split() == [b"numpy"]

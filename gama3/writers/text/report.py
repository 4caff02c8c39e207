"""The text report: the verdict first, then the statistics, the points and the observations."""

from collections.abc import Iterator

from gama3.results.record import Record
from gama3.writers.text import accuracy, checks, observations, overview, parameters, points, rounds
from gama3.writers.text.page import Page


def report_text(
    result: Record, language: str = "en", angular: str | None = None, encoding: str = "utf-8"
) -> Iterator[str]:
    """The report, piece by piece. ``angular`` is degrees or gons; by default as the model says.

    The text holds only characters that ``encoding`` has.
    """
    page = Page(result, language, angular or result.model.settings.angular, encoding)
    yield from overview.opening(page)
    yield from observations.worst(page)
    yield from observations.left_out(page)
    yield from overview.network(page)
    yield from overview.start_values(page)
    yield from overview.statistics(page)
    yield from parameters.parameters(page)
    yield from checks.variance_components(page)
    yield from observations.robust_weights(page)
    yield from rounds.sections(page)
    yield from checks.geometry(page)
    yield from points.sections(page)
    yield from parameters.velocities(page)
    yield from accuracy.sections(page)
    yield from observations.sections(page)
    yield from overview.provenance(page)
    yield from overview.messages_in_full(page)

"""The text report: the verdict first, then the statistics, the points and the observations."""

from collections.abc import Iterator

from gama3.results.record import Record
from gama3.writers.text import checks as text_checks
from gama3.writers.text import observations as text_observations
from gama3.writers.text import overview as text_overview
from gama3.writers.text import points as text_points
from gama3.writers.text.page import Page
from gama3.writers.text.verdict import worth_checking


def report_text(
    result: Record,
    language: str = "en",
    angular: str | None = None,
    encoding: str = "utf-8",
) -> Iterator[str]:
    """The report, piece by piece. ``angular`` is degrees or gons; by default as the model says.

    The text holds only characters that ``encoding`` has.
    """
    page = Page(result, language, angular or result.model.settings.angular, encoding)
    yield from text_overview.opening(page)
    yield from text_observations.worst(page)
    yield from text_observations.left_out(page)
    yield from text_overview.network(page)
    yield from text_overview.start_values(page)
    yield from text_overview.statistics(page)
    yield from text_checks.weights(page)
    if worth_checking(result):
        yield from text_checks.geometry(page)
    else:
        yield from text_checks.omitted(page)
    yield from text_points.sections(page, result.grid)
    yield from text_observations.sections(page)

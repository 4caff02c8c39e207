"""The HTML report's table of the observations that a plan should add."""

from collections.abc import Iterator

import numpy as np

from gama3.writers.html.table import Page, Table, numbers, words


def proposals(page: Page) -> Iterator[Table]:
    """The further observations, if there are any."""
    if not (found := page.result.proposals):
        return
    from gama3.results.planning.wording import readings_of

    about = (
        "Each is a vector, or one reading from a new set-up, and its gain counts with those above "
        "it. The worst ratio is that of a pair to its limit."
    )
    columns = [
        words("From", [each.station for each in found]),
        words("Backsight", [each.backsight for each in found]),
        words("To", [each.target for each in found]),
        page.distances("Length", np.array([each.length for each in found]), 0),
        words(
            "Measure", [readings_of(each, page.result.model.settings) for each in found], "wraps"
        ),
        numbers("Worst before", "", [each.worst_before for each in found], 2),
        numbers("Worst after", "", [each.worst_after for each in found], 2),
        numbers("Pairs gained", "", [float(each.pairs_gained) for each in found], 0),
        numbers("Pairs left", "", [float(each.pairs_left) for each in found], 0),
    ]
    places = page.places(each.observations[0].points for each in found)
    yield Table("proposals", "Proposed observations", about, columns, places)

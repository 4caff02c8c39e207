"""Where the result of ``gama3 adjust`` or ``gama3 plan`` goes: to files, a pipe or one screen."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gama3.cli.running import say, show, show_warnings

if TYPE_CHECKING:
    from gama3.readers.job.job import Job
    from gama3.results.record import Record
    from gama3.writers.common.files import Content, Path


@dataclass(frozen=True)
class Outputs:
    """The outputs of a job. Without any ``paths``, a terminal gets one screen."""

    paths: list[str]
    exports: list[str]
    format: str | None
    language: str

    @classmethod
    def of(cls, job: "Job", inputs: Sequence[str]) -> "Outputs":
        """What cannot be written is refused now, before the work is done."""
        from gama3.writers.common.files import check_outputs
        from gama3.writers.translation import language_code
        from gama3.writers.write import format_of

        format, language = job.values.get("format"), job.values.get("language", "en")
        with job.at("language"):
            language_code(language)
        paths = job.values.get("output", [])
        exports = [job.values["export"]] if "export" in job.values else []
        on_screen = sys.stdout.isatty() and not (paths or format or "-" in exports)
        paths = [] if on_screen else paths or ["-"]
        with job.at("format" if format else "output"):
            for path in paths:
                format_of(path, format)
        check_outputs(paths + exports, [*map(str, job.files), *inputs])
        return cls(paths, exports, format, language)

    def contents(self, result: "Record") -> "tuple[Record, dict[Path, Content]]":
        """The result with the warnings about these outputs, and the content of each."""
        from gama3.writers import write

        result = write.with_warnings(result, self.paths, self.format)
        return result, write.contents(result, self.paths, self.format, self.language)

    def show(self, result: "Record") -> None:
        """Print the one screen, or else the warnings and, beside files, a summary."""
        codec = sys.stdout.encoding or "utf-8"
        if self.paths:
            show_warnings(result)
        if "-" in self.paths:
            return
        from gama3.writers.text.screen import one_screen, short_summary

        if self.paths:
            show(short_summary(result, codec))
            return
        screen = one_screen(result, self.language, codec)
        show(screen.above)
        for line in screen.warnings:
            say(line)
        show(screen.below)


def meets_tolerance(result: "Record") -> bool:
    """Whether it does, or has none."""
    return result.checks.tolerance is None or result.checks.tolerance.passed

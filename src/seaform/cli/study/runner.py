"""Running a study, so that no part's failure costs another part's results."""

import contextlib
import time
from collections.abc import Iterator

from seaform.cli.levels import POOR_APPROXIMATION
from seaform.cli.study.file import Study
from seaform.cli.study.findings import Section


def run_study(study: Study) -> Iterator[Section]:
    """Fill in the study's sections, and yield each as it is finished."""
    context, settings = study.context, study.settings
    with _timed(study.site):
        context.site.complete(study.site)
    yield study.site

    for section in study.responses:
        subject = context.subjects[section.name]
        with _timed(section):
            if subject.finish is not None:
                subject.model = subject.finish()
            settings.responses[section.name].illustrate(subject, section)
        if section.errors:
            context.failed.add(section.name)
        yield section

    for section in study.analyses:
        analysis = settings.analyses[section.name]
        with _timed(section):
            if analysis.needs_site and study.site.errors:
                section.errors.append("It needs the site, which failed.")
            else:
                analysis.run(context, section)
        _compare_methods(study)
        yield section


def _compare_methods(study: Study) -> None:
    """Warn where inverse FORM is far from the study's first full integral of that response."""
    integrals, approximations = (
        [section for section in study.analyses if section.settings["type"] == kind]
        for kind in ("long-term", "inverse-form")
    )
    for section in approximations:
        for name, found in section.headlines.items():
            full = [each.headlines[name].levels for each in integrals if name in each.headlines]
            levels = full[0] if full else {}
            gaps = {n: x / levels[n] - 1 for n, x in found.levels.items() if levels.get(n)}
            years = max(gaps, key=lambda n: abs(gaps[n]), default=None)
            if years is not None and abs(gaps[years]) > POOR_APPROXIMATION:
                section.warn(
                    f"{name}: the {years:g}-year level is {gaps[years]:+.0%} off the full "
                    "integral's, which inverse FORM only approximates."
                )


@contextlib.contextmanager
def _timed(section: Section) -> Iterator[None]:
    start = time.perf_counter()
    with section.attempt():
        yield
    section.seconds = time.perf_counter() - start

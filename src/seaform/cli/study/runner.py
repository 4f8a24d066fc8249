"""Running a study, so that no part's failure costs another part's results."""

import contextlib
import time
from collections.abc import Iterator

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
        yield section


@contextlib.contextmanager
def _timed(section: Section) -> Iterator[None]:
    start = time.perf_counter()
    with section.attempt():
        yield
    section.seconds = time.perf_counter() - start

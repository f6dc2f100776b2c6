"""What is the same for all visitors of an example that nobody has changed, and so is worked out only once."""

from ...engine.readers.study_tables import Tables
from ...engine.studies.study import Study

_kept: dict[Study, Tables] = {}


def share(study: Study) -> Study:
    """Only for the few studies that live as long as the server."""
    _kept.setdefault(study, {})
    return study


def kept(study: Study | None) -> Tables:
    """A shared study's store. Any other study gets one that nobody keeps."""
    return _kept.get(study, {}) if study else {}

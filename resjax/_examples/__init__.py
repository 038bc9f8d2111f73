"""This package holds the bundled studies. Six have synthetic records, and `folsom` downloads its real one."""

import os
from collections.abc import Mapping
from pathlib import Path

from resjax._errors import InputError, log
from resjax._files.writing import cache_folder

NAMES = ("ubonratana", "shihmen", "lampao", "mula", "mahanadi", "flood", "folsom")
FOLSOM_URL = (
    "https://raw.githubusercontent.com/jdherman/ptreeopt/2b5f154a9a763cbe9c51bfc812cc4492f2e7d76f"
    "/examples/folsom/data/folsom-daily-w2016.csv"
)
FOLSOM_SHA256 = "6f9e0c3258e6ed4924ee26b69bb14069bda66fb1133412be4ce049a3b81f796c"
_FOLSOM_COPY_VARIABLE = "RESJAX_FOLSOM_FILE"  # of the environment: the path of a copy, for use offline


def study_file(name: str) -> Path:
    """Return the path of an example's study file."""
    return Path(__file__).parent / name / "study.toml"


def files(name: str) -> dict[str, bytes]:
    """Return the contents of every file that an example needs, by file name."""
    contents = {path.name: path.read_bytes() for path in sorted(study_file(name).parent.iterdir())}
    if name == "folsom":
        contents["inflow.csv"] = _folsom_record().read_bytes()
    return contents


def with_download(name: str, changes: Mapping[str, object]) -> Mapping[str, object]:
    """Add the downloaded record to a user's changes to an example, if it needs one and they give it no other."""
    if name != "folsom":
        return changes
    inflow = changes.get("inflow", {})
    if not isinstance(inflow, Mapping) or "file" in inflow or "values" in inflow:
        return changes
    return {**changes, "inflow": {**inflow, "file": _folsom_record()}}


def _folsom_record() -> Path:
    """Return the path of the Folsom record: the user's copy if they name one, or else a download."""
    copy = os.environ.get(_FOLSOM_COPY_VARIABLE)
    if copy:
        return _checked_folsom_copy(copy)
    return _download_folsom_record()


def _checked_folsom_copy(copy: str) -> Path:
    """Return the path of the user's copy of the Folsom record, or refuse it if it is not exact."""
    import pooch

    path = Path(copy).absolute()
    if not path.is_file() or pooch.file_hash(str(path)) != FOLSOM_SHA256:
        raise InputError(f"{_FOLSOM_COPY_VARIABLE} names {copy}, which is not an exact copy of {FOLSOM_URL}")
    return path


def _download_folsom_record() -> Path:
    """Download the Folsom record into the cache, unless it is there already, and return its path."""
    import pooch

    path = cache_folder() / FOLSOM_URL.rsplit("/", 1)[1]
    if not path.exists():
        log.warning("downloading the Folsom record (2 MB), once, to %s", path)
    pooch.get_logger().setLevel("WARNING")
    remedy = f"fetch {FOLSOM_URL} by other means, and set {_FOLSOM_COPY_VARIABLE} to the copy"
    try:
        return Path(pooch.retrieve(FOLSOM_URL, f"sha256:{FOLSOM_SHA256}", path.name, path.parent))
    except OSError as error:  # requests' errors are among these
        raise InputError(
            f"the Folsom record could not be downloaded ({type(error).__name__}); if you are offline, {remedy}"
        ) from None
    except ValueError:
        raise InputError(
            f"the Folsom record that was downloaded has the wrong hash, and was dropped; {remedy}"
        ) from None

"""The bundled studies. Six are synthetic; `folsom` downloads its real record."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resjax._errors import InputError, log
from resjax._files.writing import cache_folder

NAMES = ("ubonratana", "shihmen", "lampao", "mula", "mahanadi", "flood", "folsom")
FOLSOM_URL = (
    "https://raw.githubusercontent.com/jdherman/ptreeopt/2b5f154a9a763cbe9c51bfc812cc4492f2e7d76f"
    "/examples/folsom/data/folsom-daily-w2016.csv"
)
FOLSOM_SHA256 = "6f9e0c3258e6ed4924ee26b69bb14069bda66fb1133412be4ce049a3b81f796c"
_FOLSOM_COPY = "RESJAX_FOLSOM_FILE"


def study_file(name: str) -> Path:
    return Path(__file__).parent / name / "study.toml"


def files(name: str) -> dict[str, bytes]:
    """Everything that the example needs, by file name."""
    found = {path.name: path.read_bytes() for path in sorted(study_file(name).parent.iterdir())}
    return found | ({"inflow.csv": _folsom_record().read_bytes()} if name == "folsom" else {})


def with_download(name: str, changes: Mapping[str, Any]) -> Mapping[str, Any]:
    inflow = changes.get("inflow", {})
    if name != "folsom" or not isinstance(inflow, Mapping) or {"file", "values"} & set(inflow):
        return changes
    return {**changes, "inflow": {**inflow, "file": _folsom_record()}}


def _folsom_record() -> Path:
    import pooch

    if copy := os.environ.get(_FOLSOM_COPY):
        path = Path(copy).absolute()
        if not path.is_file() or pooch.file_hash(str(path)) != FOLSOM_SHA256:
            raise InputError(f"{_FOLSOM_COPY} names {copy}, which is not an exact copy of {FOLSOM_URL}")
        return path
    path = cache_folder() / FOLSOM_URL.rsplit("/", 1)[1]
    if not path.exists():
        log.warning("downloading the Folsom record (2 MB), once, to %s", path)
    pooch.get_logger().setLevel("WARNING")
    remedy = f"fetch {FOLSOM_URL} by other means, and set {_FOLSOM_COPY} to the copy"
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

"""Read users' text files, and write results so that none is lost or left half written."""

import codecs
import os
from itertools import count
from pathlib import Path

from qlcts_ros.errors import InputError

RESULTS = ("policy.json", "log.csv", "report.html", "findings.json")
MAX_TEXT_BYTES = 20_000_000


def encoding_of(start: bytes) -> str:
    """Tell a file's encoding from its first bytes; UTF-8 unless they show otherwise."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, what: str) -> str:
    """Return a small file's text. `what` names the kind of file in errors."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"the {what} {path} is larger than {MAX_TEXT_BYTES // 10**6} MB")
        return data.decode(encoding_of(data[:400]))
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"line {line} of the {what} {path} is not UTF-8; save it as UTF-8"
        ) from None


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that a reader or a crash never meets half of it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)


def claim_folder(folder: Path | None, name: str) -> Path:
    """Return a folder for results: the given one, or a new `runs/NAME-N`."""
    try:
        if folder is None:
            Path("runs").mkdir(exist_ok=True)
            for number in count(1):
                try:
                    (folder := Path("runs") / f"{name}-{number}").mkdir()
                except FileExistsError:
                    continue
                break
        assert folder is not None
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {error.filename}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to the folder {folder}")
    check_folder(folder)
    return folder


def check_folder(folder: Path | None) -> None:
    """Raise `InputError` if a folder holds results, which a new run would overwrite."""
    if folder and (found := earlier_results(folder)):
        raise InputError(
            f"{folder} holds {found[0].name} from an earlier run; choose another folder, or move it"
        )


def earlier_results(folder: Path) -> list[Path]:
    """Return the results that a folder holds already."""
    return [folder / name for name in RESULTS if (folder / name).exists()]


def set_aside(folder: Path) -> Path | None:
    """Move earlier results into a new subfolder, and return it; None if there were none."""
    found = earlier_results(folder)
    if not found:
        return None
    target = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    target.mkdir()
    for path in found:
        path.rename(target / path.name)
    return target

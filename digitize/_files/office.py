"""Documents that only a word processor can lay out, as the PDF that LibreOffice makes of them."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.digitize._files import pdf
from nervetrace.digitize._files.limits import Loader

_TIMEOUT_S = 90
_USUAL_PLACES = (  # its installers for macOS and Windows leave it off the PATH
    "/Applications/LibreOffice.app/Contents/MacOS/soffice",
    r"C:\Program Files\LibreOffice\program\soffice.exe",
)
_SETTINGS = {
    "Security/Scripting": {
        "DisableMacrosExecution": "true",
        "MacroSecurityLevel": "3",
        "DisableActiveContent": "true",
        "BlockUntrustedRefererLinks": "true",
    },
    "Filter/PDF/Export": {
        "UseLosslessCompression": "true",
        "ReduceImageResolution": "false",
        "ExportFormFields": "false",
    },
}


def pages(content: bytes, suffix: str, what: str) -> list[Loader]:
    """`what` says why the file needs LibreOffice, as in "is an RTF document"."""
    program = find_program()
    if program is None:
        raise InputError(
            f"{what}, which takes LibreOffice to read. Install it, free, from libreoffice.org "
            "(Debian and Ubuntu: apt install libreoffice-writer), or save the file as a PDF in Word."
        )
    return pdf.pages(_converted(program, content, suffix))


def find_program() -> str | None:
    return next(filter(None, map(shutil.which, ("soffice", "libreoffice", *_USUAL_PLACES))), None)


@lru_cache(maxsize=2)  # a study asks for its pages one by one, and a conversion takes seconds
def _converted(program: str, content: bytes, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="nervetrace-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (document := folder / f"report{suffix}").write_bytes(content)
        profile = f"-env:UserInstallation={_new_profile(folder).as_uri()}"
        options = ["--headless", "--norestore", "--convert-to", "pdf:writer_pdf_Export", "--outdir", name]
        _run([program, profile, *options, str(document)])
        if not (result := document.with_suffix(".pdf")).exists():
            raise InputError(
                "could not be opened by LibreOffice. It may be damaged or have a password, or LibreOffice "
                "may lack its Writer. Save it as a PDF in Word, and open that."
            )
        return result.read_bytes()


def _new_profile(folder: Path) -> Path:
    """Settings that run no macro and follow no link, apart from those of a LibreOffice that is open."""
    items = "".join(
        f'<item oor:path="/org.openoffice.Office.Common/{group}">'
        f'<prop oor:name="{name}" oor:op="fuse"><value>{value}</value></prop></item>'
        for group, values in _SETTINGS.items()
        for name, value in values.items()
    )
    (user := folder / "profile" / "user").mkdir(parents=True)
    (user / "registrymodifications.xcu").write_text(
        f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>', "utf-8"
    )
    return user.parent


def _run(command: list[str]) -> None:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True) as child:
        try:
            child.wait(_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise InputError(
                f"took LibreOffice over {_TIMEOUT_S} s. Save it as a PDF in Word, and open that."
            ) from None
        finally:
            if child.poll() is None:  # the program is a launcher, so its children must end too
                if sys.platform == "win32":
                    subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True)
                else:
                    os.killpg(child.pid, signal.SIGKILL)

"""The open Korean data set: where it is published, how to fetch it, and how to recognise its files."""

import hashlib
import io
import os
import time
from dataclasses import dataclass
from pathlib import Path

from vivax_bayes._errors import InputError, log, suggest
from vivax_bayes._files import PathLike, atomic, check_writable

BASE_URL = (
    "https://raw.githubusercontent.com/woosikson/malaria-vivax-rt-korea/"
    "88a16960aaa87dc41a88a242cbc2d7f10f70d21d/data/raw_inputs/"
)
CREDIT = (
    "Data published by W-S Son, A-Y Lim, D-U Hwang and K Nah under CC BY 4.0, from KDCA surveillance, with "
    '"A time-varying risk assessment framework for P. vivax malaria transmission in temperate settings".'
)
TIMEOUT_SECONDS = 30  # of silence from the server; the files are small, so longer means a dead connection
RETRY_SECONDS = (0.5, 2.0)  # the pause before each retry; short, since the user is waiting


@dataclass(frozen=True)
class PublishedFile:
    """One file of the open data set: its `name`, its first line (`header`), and its `sha256` in hex."""

    name: str
    header: str
    sha256: str


FILES = {
    "cases": PublishedFile(
        "malaria_kdca.csv", "date,N", "be388ea6c6a62978176e05b56e85dfdff85d90a5a4edee1c0c9b68f9c449d60e"
    ),
    "weather": PublishedFile(
        "temperature_daily.csv",
        "date,temp",
        "cb92b2a195b6acec0a382e2f29e00b0453bc9970e9d204fe0282a0011400aa98",
    ),
    "mosquitoes": PublishedFile(
        "mosquito_index_2013_2025.csv",
        "year,week,mosquito_index",
        "d62f7b02462b458f495dac31bcffb318b90431564d2e01579d007a8fe9acfe31",
    ),
}


def credit_for(name: str, content: bytes) -> str:
    """Return the open data set's credit line if a file is one of its files, and otherwise ``""``.

    A file is recognised by the hash of its `content`, or by its `name` together with its first line.
    """
    digest = hashlib.sha256(content).hexdigest()
    header = content[:200].decode("utf-8-sig", "replace").partition("\n")[0].strip()
    known = any(
        digest == file.sha256 or (name, header) == (file.name, file.header) for file in FILES.values()
    )
    return CREDIT if known else ""


def fetch_dataset(
    name: str = "korea", *, base_url: str | None = None, out: PathLike | None = None
) -> dict[str, Path]:
    """Download the open data set, unless it is already at hand, and check its hashes.

    A failure that may pass, such as a busy server or a broken connection, is tried three times.

    Parameters
    ----------
    name
        The data set. There is one, ``"korea"``.
    base_url
        The address of a mirror of its folder. The default is ``VIVAX_BAYES_BASE_URL``, or else the
        pinned address of its publishers.
    out
        The folder to keep it in. The default is ``korea`` under ``VIVAX_BAYES_CACHE``, or else under
        the user's cache folder.

    Returns
    -------
    dict
        The paths of ``"cases"``, ``"weather"`` and ``"mosquitoes"``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> paths = vb.fetch_dataset()  # doctest: +SKIP
    >>> cases = vb.read_cases(paths["cases"])  # doctest: +SKIP
    """
    import pooch

    if name != "korea":
        raise InputError(f"There is no data set '{name}'. {suggest(name, ['korea'])}")
    address = (base_url or os.environ.get("VIVAX_BAYES_BASE_URL") or BASE_URL).rstrip("/") + "/"
    if not address.startswith(("http://", "https://")):
        raise InputError(f"'{address}' is not a web address. Give one that starts with https:// or http://.")
    cache = Path(os.environ.get("VIVAX_BAYES_CACHE") or pooch.os_cache("vivax-bayes"))
    folder = (cache / name if out is None else Path(out)).expanduser()
    for file in FILES.values():
        path = folder / file.name
        if path.is_file() and pooch.file_hash(str(path)) == file.sha256:
            continue
        if out is not None and path.exists():
            raise InputError(
                f"{path} exists and is not the published file. Move it away, or choose another folder."
            )
        _download(file, address, folder)
    log.info(CREDIT)
    return {role: folder / file.name for role, file in FILES.items()}


def _download(file: PublishedFile, address: str, folder: Path) -> None:
    """Download one published `file` from the web folder `address` into `folder`.

    If the download fails or its SHA-256 is wrong, nothing is written and an InputError is raised.
    """
    check_writable(folder / file.name)
    url = address + file.name
    log.info("Downloading %s", url)
    content = _fetch_with_retries(url, folder)
    if hashlib.sha256(content).hexdigest() != file.sha256:
        is_page = content.lstrip().startswith(b"<")
        hint = " It is a web page, perhaps a proxy's or a network's sign-in page." if is_page else ""
        raise _manual_download_error(
            f"{url} is not the published file: its SHA-256 is not {file.sha256}.{hint}", folder
        )
    with atomic(folder / file.name) as scratch:
        scratch.write_bytes(content)


def _fetch_with_retries(url: str, folder: Path) -> bytes:
    """Return the bytes at `url`, trying again after a pause if a failure may be transient.

    If it still fails, an InputError asks the user to put the files in `folder` by hand.
    """
    import pooch

    pauses = list(RETRY_SECONDS)
    while True:
        received = io.BytesIO()
        try:
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, received, None)
        except (OSError, ValueError) as error:
            cause, transient = _describe_failure(error)
            if not (transient and pauses):
                raise _manual_download_error(f"Cannot download {url}: {cause}.", folder) from error
            log.info("Trying again, as %s.", cause)
            time.sleep(pauses.pop(0))
        else:
            return received.getvalue()


def _describe_failure(error: Exception) -> tuple[str, bool]:
    """Return a download error's cause in plain words, and whether trying again might succeed."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        status = error.response.status_code
        return f"the server answered {status}", status in (408, 429) or status >= 500
    if isinstance(error, exceptions.SSLError):
        if "CERTIFICATE" in str(error):
            advice = "if your network inspects traffic, set REQUESTS_CA_BUNDLE to its certificate file"
            return f"the server's certificate is not trusted ({advice})", False
        return "no secure connection could be agreed with the server", True
    if isinstance(error, exceptions.ProxyError):
        return "the proxy could not be reached, or refused (see HTTPS_PROXY)", True
    if isinstance(error, exceptions.Timeout) or "timed out" in str(error):
        return f"the server timed out, sending nothing for {TIMEOUT_SECONDS} seconds", True
    if isinstance(error, exceptions.ChunkedEncodingError) or "Connection aborted" in str(error):
        return "the connection broke off before the file was whole", True
    if isinstance(error, exceptions.ConnectionError):
        return "the server could not be reached", True
    return str(error).rstrip("."), False


def _manual_download_error(fault: str, folder: Path) -> InputError:
    """Build an error that states a `fault`, and says how to download the data set into `folder` by hand."""
    names = ", ".join(file.name for file in FILES.values())
    return InputError(f"{fault} Download {names} from {BASE_URL}, put them in {folder}, and run this again.")

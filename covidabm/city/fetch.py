"""Downloading the real Bengaluru and Mumbai from the IISc-TIFR team's repository."""

import json
import logging
import os
import time
from pathlib import Path

import pooch
import requests
from tqdm import tqdm
from urllib3.exceptions import HTTPError, InvalidHeader, MaxRetryError
from urllib3.util import Retry

from covidabm.basics.errors import InputError

COMMIT = "feb94ac61c93a80e3190f4c65a209a7a4c1ec540"
ADDRESS = (
    f"https://raw.githubusercontent.com/cni-iisc/epidemic-simulator/{COMMIT}/staticInst/data/base"
)
CHECKSUMS = Path(__file__).with_name("checksums.json")
_TIMEOUT_SECONDS = 20
_PAUSES_SECONDS = (1, 2, 4, 8)
_LONGEST_PAUSE_SECONDS = 60
_PASSING = (408, 429, 500, 502, 503, 504)


def fetch_city(name: str) -> Path:
    """The cached folder of a city, after downloading any file that is missing or has changed.

    ``COVIDABM_DATA_URL`` names a mirror, and ``COVIDABM_CACHE`` another place for the cache.
    """
    city = json.loads(CHECKSUMS.read_text(encoding="utf-8"))[name]
    address = f"{(os.environ.get('COVIDABM_DATA_URL') or ADDRESS).rstrip('/')}/{city['folder']}/"
    folder = (
        Path(os.environ.get("COVIDABM_CACHE") or pooch.os_cache("covidabm")).expanduser() / name
    )
    store = pooch.create(folder, address, registry=city["sha256"])
    alternatives = (
        f"Use the built-in '{name.removesuffix('-real')}', which needs no download; or copy "
        f"staticInst/data/base/{city['folder']} from github.com/cni-iisc/epidemic-simulator and "
        "give that folder; or set COVIDABM_DATA_URL to a mirror."
    )
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)  # one progress bar, rather than a line for each file
    try:
        for file in tqdm(city["sha256"], f"Fetching {name}", delay=1, leave=False, disable=None):
            try:
                _fetch(store, file)
            except (OSError, ValueError) as error:
                reason = _reason(error, folder)
                raise InputError(
                    f"Cannot fetch {address}{file}: {reason}. {alternatives}"
                ) from None
    finally:
        logger.setLevel(level)
    return folder


def _fetch(store: pooch.Pooch, file: str) -> None:
    """Pooch's own retries heed no Retry-After, and would repeat a 404."""
    for pause in (*_PAUSES_SECONDS, None):
        try:
            store.fetch(file, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS))
            return
        except (OSError, ValueError) as error:
            if pause is None or not _may_pass(error):
                raise
            time.sleep(min(max(pause, _pause_asked_for(error)), _LONGEST_PAUSE_SECONDS))


def _may_pass(error: Exception) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _PASSING
    # A reply that stated no length, and was cut, shows only in its checksum.
    return _was_cut(error) or not isinstance(error, OSError)


def _was_cut(error: Exception) -> bool:
    """As opposed to never connecting, which urllib3 reports as having run out of tries."""
    cause = error.args[0] if error.args else None
    return isinstance(cause, HTTPError) and not isinstance(cause, MaxRetryError | ValueError)


def _pause_asked_for(error: Exception) -> float:
    response = getattr(error, "response", None)
    try:
        return 0 if response is None else Retry().parse_retry_after(response.headers["Retry-After"])
    except (KeyError, InvalidHeader, ValueError, OverflowError):
        return 0


def _reason(error: Exception, folder: Path) -> str:
    if not isinstance(error, OSError):
        return "its checksum is wrong, so it was discarded"
    if not hasattr(error, "response"):  # so not from the requests library
        return f"the cache {folder} cannot be written (COVIDABM_CACHE moves it)"
    if error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, ValueError):
        return "that is not a web address"
    if _was_cut(error):
        return "the reply was cut short each time"
    return "there is no network, or the server cannot be reached"

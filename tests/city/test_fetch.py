"""Downloads, against a server on loopback. The real host is never contacted."""

import hashlib
import json
import shutil
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from city_folders import PEOPLE, make_folder
from shared_data import SHARED, needs_shared

from covidabm.basics.errors import InputError
from covidabm.city import fetch
from covidabm.city.sources import load_city_data


@pytest.fixture
def faults():
    """A status and headers for each of the next replies, or None to hang up."""
    return []


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    made = []
    monkeypatch.setattr(fetch, "time", SimpleNamespace(sleep=made.append))
    return made


@pytest.fixture(autouse=True)
def requests_seen(tmp_path, monkeypatch, faults):
    """Serve `tmp_path/site`, and make it the mirror."""
    seen = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if not faults:
                return super().do_GET()
            if fault := faults.pop(0):
                self.send_response(fault[0])
                for header in fault[1].items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(b"the first few bytes")
            return None

        def log_message(self, *_):
            seen.append(self.path)

    handler = partial(Handler, directory=str(tmp_path / "site"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("COVIDABM_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("COVIDABM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield seen
        server.shutdown()


@pytest.fixture
def site(tmp_path, monkeypatch):
    folder = make_folder(tmp_path / "site" / "mumbai")
    sums = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in folder.iterdir()}
    monkeypatch.setattr(fetch, "CHECKSUMS", tmp_path / "sums.json")
    fetch.CHECKSUMS.write_text(json.dumps({"mumbai-real": {"folder": "mumbai", "sha256": sums}}))
    return folder


def test_only_missing_or_damaged_files_are_downloaded(site, requests_seen, tmp_path):
    for _ in range(2):
        assert load_city_data("Mumbai-real").wards["population"].tolist() == PEOPLE
        assert len(requests_seen) == 2
    (tmp_path / "cache" / "mumbai-real" / "wards.csv").write_text("cut short")
    assert load_city_data("mumbai-real").wards["population"].tolist() == PEOPLE
    assert requests_seen[2:] == ["/mumbai/wards.csv"]


def test_a_changed_or_missing_file_is_refused(site, tmp_path):
    (site / "wards.csv").write_text("changed")
    with pytest.raises(InputError, match="checksum is wrong"):
        load_city_data("mumbai-real")
    assert not (tmp_path / "cache" / "mumbai-real" / "wards.csv").exists()
    (site / "wards.csv").unlink()
    with pytest.raises(InputError, match="answered 404"):
        load_city_data("mumbai-real")


@pytest.mark.parametrize(
    ("fault", "pause"),
    [
        ((429, {"Retry-After": "7"}), 7),
        ((429, {"Retry-After": "86400"}), 60),
        ((503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}), 60),
        ((503, {"Retry-After": "soon"}), 1),
        ((503, {}), 1),
        ((200, {"Content-Length": "5000"}), 1),
        ((200, {}), 1),
        (None, 1),
    ],
)
def test_a_passing_fault_is_tried_again(site, faults, pauses, fault, pause):
    faults.append(fault)
    assert load_city_data("mumbai-real").wards["population"].tolist() == PEOPLE
    assert pauses == [pause]


@pytest.mark.parametrize(
    ("fault", "message", "waits"),
    [
        ((503, {}), "answered 503", [1, 2, 4, 8]),
        ((200, {"Content-Length": "5000"}), "cut short", [1, 2, 4, 8]),
        ((403, {}), "answered 403", []),
    ],
)
def test_a_lasting_fault_is_given_up_on(site, faults, pauses, tmp_path, fault, message, waits):
    faults += [fault] * 9
    with pytest.raises(InputError, match=message):
        load_city_data("mumbai-real")
    assert pauses == waits
    assert not list((tmp_path / "cache" / "mumbai-real").iterdir())


def test_without_a_network_the_alternatives_are_named(monkeypatch, pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held but not listening, so connections are refused
        monkeypatch.setenv("COVIDABM_DATA_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match=r"no network.*built-in 'bengaluru'.*that folder"):
            load_city_data("bengaluru-real")
    assert not pauses


def test_a_cache_that_cannot_be_written(site, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    with pytest.raises(InputError, match="COVIDABM_CACHE"):
        load_city_data("mumbai-real")


@needs_shared
@pytest.mark.parametrize(
    ("name", "remote", "wards"), [("bengaluru", "bangalore", 198), ("mumbai", "mumbai", 48)]
)
def test_the_checksums_are_those_of_the_real_files(tmp_path, name, remote, wards):
    shutil.copytree(SHARED / "data" / "cities" / name, tmp_path / "site" / remote)
    data = load_city_data(f"{name}-real")
    assert (data.name, len(data.wards), data.schematic) == (f"{name}-real", wards, False)

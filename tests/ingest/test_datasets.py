import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import flightval
from flightval import InputError
from flightval.core.paths import bundled, cache_folder
from flightval.ingest.datasets import load_dataset

RECORDING = b"time (s),z (m)\n" + b"".join(b"%d,%d\n" % (t, 2 * t) for t in range(20))


@pytest.fixture
def server(monkeypatch):
    """Serves `body` on loopback, and counts the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests += 1
            self.send_response(served.status)
            self.send_header("Content-Length", str(served.length or len(served.body)))
            self.end_headers()
            self.wfile.write(served.body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.body, served.status, served.length, served.requests = RECORDING, 200, None, 0
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


@pytest.fixture
def dataset(server, write):
    return write(
        f"""title = "A drop"
origin = "ground test"
credit = "The drop tower"
[file."drop.csv"]
url = "http://127.0.0.1:{server.server_port}/drop.csv"
sha256 = "{hashlib.sha256(RECORDING).hexdigest()}"
""",
        "drop.toml",
    )


def test_a_recording_is_downloaded_once_and_again_if_damaged(cli, server, dataset, tmp_path):
    (file,) = cli("fetch", dataset, "--json").json["files"]
    path = tmp_path / file["path"]
    assert path.read_bytes() == RECORDING
    assert "The drop tower" in cli("fetch", dataset).out
    assert server.requests == 1
    path.write_bytes(b"cut off")
    assert cli("fetch", dataset).code == 0
    assert (server.requests, path.read_bytes()) == (2, RECORDING)


@pytest.mark.parametrize(
    ("fault", "says"),
    [
        ({"body": b"other"}, "SHA-256"),
        ({"status": 404}, "HTTP 404"),
        ({"length": 9999}, "download"),
    ],
)
def test_a_bad_download_leaves_nothing_and_names_the_cure(cli, server, dataset, fault, says):
    vars(server).update(fault)
    done = cli("fetch", dataset)
    assert done.code == 2
    assert says in done.err
    assert "FLIGHTVAL_DATA" in done.err
    assert not [path for path in cache_folder().rglob("*") if path.is_file()]


def test_the_users_folder_comes_first_and_is_checked(cli, server, dataset, tmp_path, monkeypatch):
    monkeypatch.setenv("FLIGHTVAL_DATA", str(tmp_path / "mine"))
    own = tmp_path / "mine/drop/drop.csv"
    own.parent.mkdir(parents=True)
    own.write_bytes(RECORDING)
    assert cli("fetch", dataset, "--json").json["files"][0]["path"] == str(own)
    own.write_bytes(b"edited")
    assert "is not the recording" in cli("fetch", dataset).err
    assert (server.requests, own.read_bytes()) == (0, b"edited")


def test_a_run_downloads_what_it_needs(plugin, server, dataset, write):
    study = write('[data.d]\ndataset = "drop.toml"\n[step.m]\nuse = "mean"\nseries = "d.z"')
    mean = flightval.run(study).values["m"]["mean"]
    assert (mean.value, mean.origin, server.requests) == (19, "ground test", 1)


@pytest.mark.parametrize("name", bundled("datasets"))
def test_bundled_data_sets_give_credit_and_terms(name):
    entry = load_dataset(name).entry
    assert entry.credit
    assert entry.licence


@pytest.mark.parametrize("name", [n for n in bundled("datasets") if load_dataset(n).entry.file])
def test_bundled_hashes_are_those_of_the_real_recordings(recordings, name):
    for file, recording in load_dataset(name).entry.file.items():
        assert (
            hashlib.sha256((recordings / name / file).read_bytes()).hexdigest() == recording.sha256
        )


def test_only_measured_figures_are_flight_evidence():
    values = load_dataset("oedipus-c").values
    assert (values["axial"].origin, values["tether_stiffness"].origin) == ("flight", "model")


FIGURE = '[value.a]\nvalue = "1 m"\nstatus = "fitted"\nsource = "s"\n'


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f'[file."../x"]\nurl = "http://127.0.0.1/x"\nsha256 = "{"0" * 64}"', "plain file name"),
        (FIGURE + 'fitted_to = ["b"]', "unknown figure 'b'"),
        (FIGURE + 'sigma = "1 kg"', "a: sigma: wrong unit"),
        (FIGURE + 'sigam = "1 m"', "value.a: unknown key 'sigam'; did you mean 'sigma'"),
        ("", "either recordings"),
    ],
)
def test_mistakes_in_a_data_set(write, text, says):
    with pytest.raises(InputError, match=f"mine.toml: .*{says}"):
        load_dataset(write(f'title = "t"\norigin = "flight"\n{text}', "mine.toml"))

"""The bundled examples, and starting out."""

import hashlib
import http.server
import json
import subprocess
import sys
import threading

import pandas as pd
import pytest
from helpers import example, reference, shared, slow, stepped_both_ways

import resjax
from experiments.reconstruct import CASES, reconstruct
from resjax import _examples


@pytest.mark.parametrize("name", [slow(name) if name == "shihmen" else name for name in CASES])
@stepped_both_ways
def test_each_reconstruction_is_labelled_and_is_what_its_script_draws(cli, name):
    code, out, err = cli("simulate", name, "--json")
    assert (code, "notice" in err) == (0, False)
    assert "synthetic" in json.loads(out)["name"]
    assert example(name).inflow.to_numpy() == pytest.approx(reconstruct(CASES[name]).to_numpy(), abs=0.0011)


@pytest.mark.slow
def test_init_then_optimize(cli, tmp_path):
    assert cli("init", tmp_path / "dam")[0] == 0
    assert cli("optimize", tmp_path / "dam" / "study.toml", "--out", tmp_path / "results")[0] == 0
    assert {"result.json", "curves.csv", "series.csv", "report.html"} <= {
        path.name for path in (tmp_path / "results").iterdir()
    }
    assert "did you mean 'lampao'" in cli("simulate", "lampoa")[2]


@pytest.mark.parametrize(
    "code",
    [
        "import sys, resjax._cli.main as m; m.commands(['optimize', '--help'], standalone_mode=False)\n"
        "assert not {'jax', 'pandas', 'numpy'} & set(sys.modules)",
        "import sys, resjax; resjax.load_study('shihmen'); assert 'jax' not in sys.modules",
        slow(
            "import jax, optax; before = dict(jax.config.values)\n"
            "from resjax import *\n"
            "assert dict(jax.config.values) == before\n"
            "jax.config.update('jax_num_cpu_devices', 3)  # which fails once an array exists"
        ),
    ],
    ids=["help needs no JAX", "a study needs no JAX", "importing changes nothing"],
)
def test_imports(code):
    assert subprocess.run([sys.executable, "-c", code], stdout=subprocess.DEVNULL).returncode == 0


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A stand-in for the record's home, on loopback."""
    record = pd.DataFrame({"inflow": 5.0}, pd.date_range("1904-10-01", "1905-09-30")).to_csv().encode()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(served.body)

    served = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    served.body = record
    threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("RESJAX_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("RESJAX_FOLSOM_FILE", raising=False)
    monkeypatch.setattr(_examples, "FOLSOM_URL", f"http://127.0.0.1:{served.server_port}/folsom.csv")
    monkeypatch.setattr(_examples, "FOLSOM_SHA256", hashlib.sha256(record).hexdigest())
    yield served
    served.shutdown()
    served.server_close()


def test_folsom_is_downloaded_once_and_credited(server, cli):
    assert "Jon Herman" in cli("simulate", "folsom")[1]
    server.body = b"no longer the record"
    assert len(resjax.load_study("folsom").inflow) == 12


def test_a_download_with_the_wrong_hash_is_dropped(server, tmp_path):
    server.body = b"not the record"
    with pytest.raises(resjax.InputError, match="wrong hash"):
        resjax.load_study("folsom")
    assert not list(tmp_path.iterdir())


def test_offline_the_message_says_so(server):
    server.RequestHandlerClass.do_GET = lambda request: None  # hangs up
    with pytest.raises(resjax.InputError, match=r"offline.*RESJAX_FOLSOM_FILE"):
        resjax.load_study("folsom")


def test_a_copy_on_disk_gives_the_reference_study(monkeypatch):
    monkeypatch.setenv("RESJAX_FOLSOM_FILE", str(shared("data/folsom/folsom-daily-w2016.csv")))
    assert resjax.simulate(resjax.load_study("folsom")).totals == resjax.simulate(reference("folsom")).totals

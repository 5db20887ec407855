import os
import shutil
import subprocess

import pytest


@pytest.fixture(scope="session")
def credentials(tmp_path_factory):
    """A certificate that vouches for itself, and its key."""
    if not shutil.which("openssl") and "CI" not in os.environ:
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    make = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test"]
    subprocess.run(
        [*make, "-out", "cert.pem", "-keyout", "key.pem"], cwd=folder, check=True, capture_output=True
    )
    return folder / "cert.pem", folder / "key.pem"

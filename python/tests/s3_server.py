"""SeaweedFS, a real S3 server, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import time

from pyarrow import fs

BUCKET, KEY, SECRET = "lab", "tester", "not-a-secret"


def free_ports(count):
    with contextlib.ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def point_here():
    """Sets the variables before any server is there, so that Spark's executors inherit them, and no test has others."""
    [port] = free_ports(1)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}", AWS_ACCESS_KEY_ID=KEY, AWS_SECRET_ACCESS_KEY=SECRET)
    os.environ.update(AWS_REGION="us-east-1", AWS_EC2_METADATA_DISABLED="true", NO_PROXY="127.0.0.1")
    return port


@contextlib.contextmanager
def serving(weed, folder, port):
    """Gives another client, Arrow's, for the server with its one bucket."""
    credentials = [{"accessKey": KEY, "secretKey": SECRET}]
    identity = {"name": KEY, "credentials": credentials, "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
    ports = [f"-{name}={free}" for name, free in zip([*names, "s3.port.grpc"], free_ports(7), strict=True)]
    command = [weed, "server", f"-dir={folder}", "-ip=127.0.0.1", "-master.telemetry=false", "-volume.max=100", *ports]
    command += ["-master.volumeSizeLimitMB=64", "-s3", f"-s3.port={port}", "-s3.port.iceberg=0", "-s3.config=s3.json"]
    client = fs.S3FileSystem(
        access_key=KEY, secret_key=SECRET, endpoint_override=f"http://127.0.0.1:{port}", allow_bucket_creation=True
    )
    with (folder / "log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as server:
        try:
            wait_for(client, server, folder / "log")
            yield client
        finally:
            server.kill()


def wait_for(client, server, log):
    deadline = time.monotonic() + 120
    while True:
        try:
            client.create_dir(BUCKET)
            with client.open_output_stream(f"{BUCKET}/ready") as stream:
                stream.write(b"yes")
            return
        except OSError:
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(log.read_text()[-3000:]) from None
            time.sleep(0.5)

"""The C decoder's builds, each as a function from a file to its samples."""

import base64
import io
import json
import subprocess

import numpy as np


class Refused(Exception):
    """The decoder's message for a bad file."""


def read_pam(data):
    head, _, samples = data.partition(b"ENDHDR\n")
    fields = dict(line.split() for line in head.decode().splitlines()[1:])
    shape = [int(fields[name]) for name in ("HEIGHT", "WIDTH", "DEPTH")]
    stored = np.dtype({"255": "u1", "65535": ">u2"}[fields["MAXVAL"]])
    return np.frombuffer(samples, stored).reshape(shape).astype(stored.newbyteorder("="))


def through_ipcdec(program, data, region=None, preview=False, partial=False, **settings):
    flags = ["--region", ",".join(map(str, region))] if region else []
    flags += ["--preview"] * preview + ["--partial"] * partial
    words = [program, *flags, "-", "-"]
    result = subprocess.run(words, input=data, capture_output=True, **settings)
    if result.returncode == 1 and not result.stdout:
        [message] = result.stderr.decode().splitlines()
        raise Refused(message)
    assert result.returncode == 0 and (partial or not result.stderr)
    if result.stdout.startswith(b"P7"):
        return read_pam(result.stdout)
    return np.load(io.BytesIO(result.stdout))[..., None]


def through_node(process, data, region=None, **options):
    options |= {"region": region._asdict()} if region else {}
    print(base64.b64encode(data).decode(), json.dumps(options), file=process.stdin, flush=True)
    answer = json.loads(process.stdout.readline())
    if "message" in answer:
        raise Refused(answer["message"])
    samples = np.frombuffer(base64.b64decode(answer["data"]), answer["type"])
    return samples.reshape(answer["height"], answer["width"], answer["channels"])

"""Certificates as lists of JSON values, to write by hand or to alter."""

import gzip
import json

import skewbox
from skewbox._solving.certificates.statement import statement
from skewbox_check import Refusal
from skewbox_check.proof import check_lines


def claim_of(model, objective=("-inf", "inf"), relax=0.0, **said):
    model = skewbox.parse(model) if isinstance(model, str) else model
    plain = {"format": 1, "status": "limit", "gap": "0", "near": "0", "rel_near": "0"}
    plain |= {"regions": None, "tracked": {}, "objective": list(objective)}
    return plain | {"model": statement(model, relax)} | said


def refusal(*lines):
    """Why the checker refuses the lines, or None."""
    try:
        check_lines(iter(json.loads(json.dumps(lines))))
    except Refusal as error:
        return str(error)
    return None


def lines_of(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def packed(*lines):
    return gzip.compress("".join(f"{json.dumps(line)}\n" for line in lines).encode())

"""Fuzz the checker with atheris: any text must be proved or refused, and quickly.

python fuzz/fuzz_certificate.py -max_total_time=60 -timeout=10 CORPUS_FOLDER fuzz/seeds/certificates
"""

import contextlib
import gzip
import io
import sys

import atheris

with atheris.instrument_imports(include=["skewbox_check"]):
    from skewbox_check import Refusal, reading, words
    from skewbox_check.proof import check_lines


def check(text: bytes) -> None:
    with contextlib.suppress(Refusal):
        claim = check_lines(reading.lines(io.BytesIO(gzip.compress(text, 0))))
        words.in_words(claim), words.in_json(claim)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()

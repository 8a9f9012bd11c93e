"""The command line: `python -m skewbox_check FILE`."""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Sequence

from skewbox_check import Refusal, check
from skewbox_check.words import in_json, in_words

VALID, REFUSED, UNREADABLE, INTERRUPTED = 0, 1, 2, 130


class Progress:
    """Says on standard error how far a long check has come; in a log, more seldom."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._pause = 0.5 if self._live else 10.0
        self._next = time.monotonic() + self._pause

    def __call__(self, line: int, share: float) -> None:
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + self._pause
            end = "\r" if self._live else "\n"
            print(f"checked {line:,} lines, {share:.0%}", end=end, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def run(path: str, as_json: bool) -> int:
    """Check a file, print the outcome, and return the exit code."""
    progress = Progress()
    try:
        claim = check(path, progress)
    except KeyboardInterrupt:
        code, reason = INTERRUPTED, "the check was interrupted"
    except OSError as error:
        code, reason = UNREADABLE, f"{path}: {error.strerror or error}"
    except Refusal as error:
        code, reason = REFUSED, f"{path}, {error}"
    else:
        progress.clear()
        print(json.dumps(in_json(claim)) if as_json else in_words(claim))
        return VALID
    progress.clear()
    if as_json:
        print(json.dumps({"valid": False, "reason": reason}))
    else:
        print(f"Not proved: {reason}", file=sys.stderr)
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m skewbox_check", description="Prove a certificate again, and print its claim."
    )
    parser.add_argument("certificate", help="a file that `skewbox solve --certificate` wrote")
    parser.add_argument("--json", action="store_true", help="print the claim as JSON")
    asked = parser.parse_args(arguments)
    return run(asked.certificate, asked.json)


if __name__ == "__main__":
    sys.exit(main())

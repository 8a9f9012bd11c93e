"""However a file was saved, it holds the same model."""

import gzip

import pytest

from skewbox import ModelError, read
from skewbox._formats import limits
from skewbox._model.fingerprint import fingerprint

SAMPLES = {
    "model.bch": "// café\nvariables\n débit in [-1, 2];\nminimize -débit;\n"
    "constraints\n débit <= 1;\nend\n",
    "model.lp": "\\ café\nMinimize\n -débit\nSubject To\n débit <= 1\nBounds\n débit >= -1\nEnd\n",
    "model.mps": "* café\nNAME\nROWS\n N cost\nCOLUMNS\n débit cost -1\n"
    "BOUNDS\n UP b débit 2\nENDATA\n",
}

SAVINGS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "big-endian mark": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "legacy comment": lambda text: text.encode().replace("café".encode(), "表 あ".encode("cp932")),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "hard spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "typography": lambda text: (
        text.replace("-", "−").replace("<=", "≤").replace(">=", "≥").encode()
    ),
    "upper case": lambda text: text.upper().replace("DÉBIT", "débit").encode(),
    "lower case": lambda text: text.lower().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def read_as(path, data):
    path.write_bytes(data)
    return fingerprint(read(path))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_model_is_the_same(tmp_path, name, saving):
    text = SAMPLES[name]
    other = tmp_path / (name.upper() + ".Gz" * (saving == "gzip"))
    assert read_as(other, SAVINGS[saving](text)) == read_as(tmp_path / name, text.encode())


def test_typeset_minibex(tmp_path):
    clean = "variables é in [0, oo]; 流量; minimize 2*pi*é^2/3 - ln(流量);"
    typeset = "variables e\u0301∈[0, ∞]；流量; minimize 2·π×é**2÷3 – log（流量）;"
    path = tmp_path / "model.mbx"
    assert read_as(path, typeset.encode()) == read_as(path, clean.encode())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf", "empty"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00 archive", "not text"),
        (b"\xff\xfea\x00b", "damaged UTF-16"),
        (gzip.compress(b"variables x;")[:-6], "gzip data is damaged"),
        (gzip.compress(b" " * 2**21), "limit of 1 MiB"),
        (b" " * 2**21, "limit of 1 MiB"),
        (b"variables\n x y;", "line 2"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_an_unusable_file_is_named(tmp_path, monkeypatch, data, cause):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(ModelError, match=f"model.bch.*{cause}"):
        read_as(tmp_path / "model.bch", data)


def test_a_path_that_cannot_be_read_is_named(tmp_path):
    for path in (tmp_path / "absent.mps", tmp_path):
        with pytest.raises(ModelError, match=f"{path.name}: cannot read"):
            read(path)

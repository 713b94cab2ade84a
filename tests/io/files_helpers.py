"""Small files in the formats under test, written from their specifications."""

import struct
from pathlib import Path

import mne
import numpy as np

SESSION = Path(__file__).parents[1] / "compatibility" / "v1" / "session.xdf"
UNIX = 1_700_000_000.25


def noise(channels, samples, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (channels, samples))


def raw_of(microvolts, rate=250.0, names=None, types="eeg"):
    info = mne.create_info(names or [f"C{i}" for i in range(len(microvolts))], rate, types)
    scale = np.where(np.isin(info.get_channel_types(), ["eeg", "eog"]), 1e-6, 1)
    return mne.io.RawArray(np.asarray(microvolts) * scale[:, None], info, verbose="error")


def write_table(path, columns, separator=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    cells = ([("" if cell != cell else str(cell)) for cell in row] for row in rows)
    path.write_text("".join(separator.join(row) + "\n" for row in [columns, *cells]), "utf-8")
    return path


def _counted(number):
    return b"\4" + struct.pack("<I", number)


def chunk(tag, content):
    return _counted(len(content) + 2) + struct.pack("<H", tag) + content


def stream(
    name, kind, rate, stamps, samples, labels=(), unit="", offsets=(), host="a", count=None, more=""
):
    """`samples` is an array by time and channel, or a list of marker texts."""
    text = isinstance(samples, list)
    described = "".join(
        f"<channel><label>{n}</label><unit>{unit}</unit>{more}</channel>" for n in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><hostname>{host}</hostname>"
        f"<channel_count>{count or (1 if text else samples.shape[1])}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{'string' if text else 'double64'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    rows = [
        b"\x08"
        + struct.pack("<d", stamp)
        + (_counted(len(row.encode())) + row.encode() if text else row.astype("<f8").tobytes())
        for stamp, row in zip(stamps, samples, strict=True)
    ]
    parts = [rows[i : i + 100] for i in range(0, len(rows), 100)]
    return [
        (2, header.encode()),
        *((3, _counted(len(part)) + b"".join(part)) for part in parts),
        *((4, struct.pack("<dd", *offset)) for offset in offsets),
    ]


def write_xdf(path, *streams, header=""):
    chunks = [
        chunk(tag, struct.pack("<I", number) + content)
        for number, own in enumerate(streams, 1)
        for tag, content in own
    ]
    path.write_bytes(
        b"XDF:"
        + chunk(1, f"<info><version>1.0</version>{header}</info>".encode())
        + b"".join(chunks)
    )
    return path


def write_edf(path, microvolts, labels, filters, records, marks=(), width=2):
    """One second a record at 100 Hz. `records` are their onsets, and `marks` onsets with texts."""
    top, count = 2 ** (8 * width - 1), len(labels) + 1
    kind = "EDF+C" if np.ptp(np.diff(records)) == 0 else "EDF+D"
    fields = [("0" if width == 2 else "\xffBIOSEMI", 8), ("X X X X", 80)]
    fields += [("Startdate 05-MAR-2024 X X X", 80), ("05.03.2410.00.01", 16)]
    fields += [(256 * (count + 1), 8), (kind, 44), (len(records), 8), (1, 8), (count, 4)]
    signals = [
        (label, "", "uV", -1000, 1000, -top, top - 1, own, 100, "")
        for label, own in zip(labels, filters, strict=True)
    ] + [("EDF Annotations", "", "", -1, 1, -top, top - 1, "", 30, "")]
    for i, length in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[i], length) for signal in signals]
    data = "".join(str(value).ljust(length) for value, length in fields).encode("latin-1")
    counts = np.rint(np.asarray(microvolts) * top / 1000).astype("<i4")
    for i, onset in enumerate(records):
        part = np.ascontiguousarray(counts[:, 100 * i : 100 * i + 100])
        texts = "".join(f"+{t}\x14{text}\x14\0" for t, text in marks if onset <= t < onset + 1)
        data += part.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
        data += f"+{onset}\x14\x14\0{texts}".encode().ljust(30 * width, b"\0")
    path.write_bytes(data)
    return path

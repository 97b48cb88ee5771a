"""Reading beside pyarrow.csv, ccsdspy and numpy, and the peak memory of `convert` on 2 GB.

python -m tests.benchmarks.bench_ingest [csv] [packets] [pcm] [memory]
"""

import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import flightval

WORDS = 30
PCM = f"""schema = 1
title = "32 words of 16 bits"
[pcm]
sync = "FE6B2840"
bit_rate = "10 MHz"
word_bits = 16
words = {WORDS}
counter = "count"
[pcm.word]
count = 1
""" + "".join(f"word_{n} = {n}\n" for n in range(2, WORDS + 1))
RANDOM = np.random.default_rng(0)


def compare(title, ours, peer, target):
    """The best of five runs of each, taken in turns, in CPU time."""
    best = {}
    for _ in range(5):
        for run in (ours, peer):
            start = time.process_time()
            run()
            best[run] = min(best.get(run, np.inf), time.process_time() - start)
    ratio = best[ours] / best[peer]
    print(
        f"{title}: {best[ours]:.3f} s, peer {best[peer]:.3f} s, {ratio:.2f} times (target {target})"
    )


def write_csv(path, rows):
    with path.open("wb") as stream:
        stream.write(b"time (s),x (m),y (m),z (m),force (N)\n")
        for start in range(0, rows, 1_000_000):
            time_s = (start + np.arange(1_000_000)) / 1000
            columns = [
                np.sin(n * time_s) + RANDOM.normal(0, 0.01, time_s.size) for n in range(1, 5)
            ]
            table = pa.table([time_s, *(each.round(6) for each in columns)], names=list("abcde"))
            pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))


def write_pcm(path, frames):
    with path.open("wb") as stream:
        for start in range(0, frames, 500_000):
            number = start + np.arange(500_000)
            words = 30_000 + 9000 * np.sin(number[:, None] / 500 + np.arange(WORDS + 2))
            words = (words + RANDOM.integers(0, 100, words.shape)).astype(">u2")
            words[:, :2], words[:, 2] = (0xFE6B, 0x2840), number % 65536
            words.tofile(stream)


def everything(path, profile=None):
    record = flightval.read(path, profile)
    return record.read(record)


def csv(folder):
    write_csv(path := folder / "table.csv", 10_000_000)
    compare(
        "CSV, 10 million rows of 5", lambda: everything(path), lambda: pyarrow.csv.read_csv(path), 2
    )


def packets(folder):
    import ccsdspy

    logging.getLogger("ccsdspy").setLevel(logging.CRITICAL)
    kinds = [">u2", ">u4", ">u2", "u1", *[">f4"] * 10, *[">i2"] * 8]
    fields = [(f"f{n}", kind) for n, kind in enumerate(kinds)]
    sent, n = np.zeros(2_000_000, [("head", ">u2", 3), *fields]), np.arange(2_000_000)
    sent["head"], sent["head"][:, 1] = (0x80B, 0, sent.itemsize - 7), 0xC000 | n % 16384
    sent["f0"], sent["f1"] = 23109, 10 * n
    for name, _ in fields[4:]:
        sent[name] = 1000 * np.sin(n / 500) + RANDOM.normal(0, 10, n.size)
    sent.tofile(path := folder / "packets.bin")
    names = {"u": "uint", "i": "int", "f": "float"}
    lines = [f"{f},{names[np.dtype(k).kind]},{8 * np.dtype(k).itemsize}\n" for f, k in fields]
    (definition := folder / "packets.csv").write_text(
        "name,data_type,bit_length\n" + "".join(lines)
    )
    compare(
        "2 million packets of 22 fields",
        lambda: everything(path, definition),
        lambda: ccsdspy.FixedLength.from_file(definition).load(path),
        2,
    )


def pcm(folder):
    write_pcm(path := folder / "stream.pcm", 3_000_000)
    (profile := folder / "pcm.toml").write_text(PCM)

    def peer():
        return np.fromfile(path, ">u2").byteswap()

    def three():
        return flightval.read(path, profile).read(["word_2", "word_3", "word_4"])

    compare("PCM, 192 MB, 3 words", three, peer, 10)
    compare("PCM, 192 MB, all 30 words", lambda: everything(path, profile), peer, 10)
    data = np.fromfile(path, np.uint8)
    (data[:-1] << 3 | data[1:] >> 5).tofile(path)
    compare("PCM off by 3 bits, all 30 words", lambda: everything(path, profile), peer, 10)


def memory(folder):
    (profile := folder / "pcm.toml").write_text(PCM)
    # Linux's high-water mark of this very program; rusage would start from its parent's.
    program = """import atexit, sys
from flightval.cli import main
atexit.register(lambda: print(*(l.split()[1] for l in open("/proc/self/status") if "VmHWM" in l)))
main(sys.argv[1:])"""
    for write, count, options in (
        (write_csv, 43_000_000, []),
        (write_pcm, 31_500_000, ["--profile", profile]),
    ):
        write(path := folder / "large", count)
        command = [sys.executable, "-c", program, "convert", path, folder / "out.parquet", *options]
        peak_kb = int(subprocess.run(command, check=True, capture_output=True).stdout.split()[-1])
        size_gb, kind = path.stat().st_size / 1e9, write.__name__[-3:].upper()
        print(f"convert of {size_gb:.2f} GB of {kind}: peak {peak_kb / 1000:.0f} MB (target 1000)")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("csv", "packets", "pcm", "memory"):
        with tempfile.TemporaryDirectory() as scratch:
            globals()[name](Path(scratch))

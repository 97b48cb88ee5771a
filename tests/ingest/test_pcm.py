"""PCM streams built as text of ones and zeros, with nothing of flightval's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError

SYNC = f"{0xFE6B2840:032b}"
LAYOUT = """
[pcm]
sync = "FE6B2840"
bit_rate = "1020 Hz"
word_bits = 10
words = 7
subframes = 4
subframe_counter = "sub"
{more}
[pcm.word]
count = 1
sub = {{ at = 2, type = "u2", bit = 8 }}
signed = {{ at = 3, type = "i10" }}
fast = [4, 7]
slow = {{ at = 5, subframe = 2 }}
other = {{ at = 5, subframe = [1, 3] }}
"""
PLAIN, COUNTED = LAYOUT.format(more=""), LAYOUT.format(more='counter = "count"')


def frame(n):
    words = [n, n % 4, -(n % 500), 2 * n, 7 * n, 0, 2 * n + 1]
    return SYNC + "".join(f"{word % 1024:010b}" for word in words)


def packed(bits):
    return np.packbits(np.array(list(bits), np.uint8)).tobytes()


def noise(count, seed=0):
    return "".join(map(str, np.random.default_rng(seed).integers(0, 2, count)))


def numbers(series):
    """The frames that a series of the word "signed" came from, by its times."""
    found = np.round((series.time_s - 52 / 1020) * 10).astype(int)
    assert np.array_equal(series.values, -(found % 500))
    return found.tolist()


@pytest.mark.parametrize("lead", [0, 1, 7, 13, 393])
def test_each_word_has_its_own_time_at_any_bit_offset(made, lead):
    record = made(packed(noise(lead) + "".join(map(frame, range(40)))), PLAIN)
    found, n = record.read(["signed", "fast", "slow", "other"]), np.arange(40)
    assert numbers(found["signed"]) == n.tolist()
    assert found["fast"].values.tolist() == list(range(80))
    assert found["fast"].time_s[:3] * 1020 == pytest.approx([62, 92, 164])
    assert found["slow"].values.tolist() == (7 * n[2::4]).tolist()
    assert found["slow"].time_s == pytest.approx(n[2::4] / 10 + 72 / 1020)
    assert found["other"].values.tolist() == (7 * n[1::2]).tolist()


@pytest.mark.parametrize("size", [2, 30, 1 << 22])
@pytest.mark.parametrize("layout", [PLAIN, COUNTED])
def test_damage_costs_only_its_own_frames(made, counts, block_bytes, layout, size):
    frames = [frame(n) for n in range(100)]
    frames[10] = frames[10][:60] + frames[10][61:]  # a bit is lost
    frames[20] = frames[20][:60] + "1" + frames[20][60:]
    frames[30] = "0" + frames[30][1:]  # a bad sync
    frames[40:50] = [frames[40][:40] + noise(10 * 102 - 40)]  # a fade
    block_bytes(size)
    record = made(packed("".join(frames)[:-30]), layout)
    lost = {10, 20, 30, *range(40, 50), 99}
    assert numbers(record["signed"]) == [n for n in range(100) if n not in lost]
    found = counts(record["signed"])
    assert (found["bad frame"], found["lost lock"], found["cut off"]) == (13, 3, 1)


def test_a_counter_finds_lost_frames_wraps_and_is_not_trusted_alone(made, counts):
    sent = [n for n in range(1000, 1100) if not (1010 <= n < 1030 or n in (1040, 1042))]
    frames = {n: frame(n) for n in sent}
    for n in (1000, 1060):  # the counter's top bit is wrong
        frames[n] = frames[n][:32] + str(1 - int(frames[n][32])) + frames[n][33:]
    frames[1070] = frames[1070][:50] + "00" + frames[1070][52:]  # so is the subframe
    record = made(packed("".join(frames.values())), COUNTED)
    assert numbers(record["signed"]) == [n for n in sent if n not in (1000, 1041, 1060, 1070)]
    assert counts(record)["bad frame"] == 4


def test_a_time_word_and_a_window(made):
    profile = PLAIN + '[time]\ncolumn = "count"\nunit = "ds"\nwrap = 1024\nclock = "boot"'
    record = made(packed("".join(map(frame, range(1000, 1050)))), profile)
    found = record.read(["signed", "fast"], (102.365, 102.6))
    assert numbers(found["signed"]) == [1024, 1025]
    assert found["fast"].values.tolist() == [1023, 0, 1, 2, 3]


def test_errors_in_the_sync_can_be_allowed(made):
    frames = [frame(n) if n % 5 != 4 else "00" + frame(n)[2:] for n in range(20)]
    record = made(packed("".join(frames)), LAYOUT.format(more="sync_errors = 2"))
    assert numbers(record["signed"]) == list(range(20))


def test_a_wrong_layout_names_its_cure(made):
    stream = np.frombuffer(packed("".join(map(frame, range(40)))), np.uint8)
    for data, profile, cure in (
        (stream, PLAIN.replace("words = 7", "words = 9"), "makes pcm.words 7"),
        (stream.view("u2").byteswap(), PLAIN, "swap_bytes = true"),
        (~stream, PLAIN, "inverted = true"),
        (stream, PLAIN.replace("FE6B2840", "FAF320"), "check pcm.sync"),
        (stream, PLAIN.replace("count = 1", "count = 8"), "runs past"),
        (stream, PLAIN.replace("subframe = 2", "subframe = 4"), "subframe needs"),
    ):
        with pytest.raises(InputError, match=cure):
            made(data.tobytes(), profile).read(["signed"])
    both = LAYOUT.format(more="swap_bytes = true\ninverted = true")
    assert len(made((~stream).view("u2").byteswap().tobytes(), both)["signed"]) == 40


@given(
    st.lists(st.tuples(st.integers(0, 6000), st.integers(1, 90)), max_size=4), st.integers(2, 300)
)
def test_lost_bits_never_give_a_wrong_value_whatever_the_block(made, block_bytes, cuts, size):
    bits = "".join(map(frame, range(64)))
    for start, count in {start // 500: (start, count) for start, count in cuts}.values():
        bits = bits[:start] + bits[start + count :]
    results = []
    for each in (size, 1 << 22):
        block_bytes(each)
        found = made(packed(bits), COUNTED)["signed"]
        results.append((numbers(found), found.problems))
    assert results[0] == results[1]
    assert len(results[0][0]) >= 64 - 4 * len(cuts)


@pytest.mark.parametrize(("ending", "rows"), [("parquet", 150), ("csv", 230), ("nc", 230)])
def test_convert_keeps_each_words_own_time(made, cli, ending, rows):
    record = made(packed("".join(map(frame, range(40)))), PLAIN)
    out = record.path.with_name(f"out.{ending}")
    done = cli("convert", record.path, out, "--profile", record.profile_files[0], "--json")
    assert done.json["rows"] == rows
    back = made(out)
    for name, series in record.read(record).items():
        known = ~np.isnan(back[name].values)
        assert back[name].time_s[known] == pytest.approx(series.time_s, abs=1e-12)
        assert np.array_equal(back[name].values[known], series.values)

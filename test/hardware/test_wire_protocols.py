"""The byte vectors are the makers' or their resellers', not ours."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lissom_core.robot_file.hardware import DeviceSettings
from lissom_drivers.wire import board, maestro, modbus, sc16a
from lissom_sim.virtual.bench import VIRTUAL

quick = settings(max_examples=100, deadline=None, derandomize=True)


@pytest.mark.parametrize(
    ("sent", "published"),
    [
        (sc16a.move(1, 1300, 0), "41 14 14 00"),
        (sc16a.move(16, 1463, 63), "50 16 37 3F"),
        (sc16a.query(3), "40 43"),
        (maestro.set_target(2, 1500 * 4), "84 02 70 2E"),
        (maestro.set_targets(3, [0, 1500 * 4]), "9F 02 03 00 00 70 2E"),
        (maestro.get_position(5), "90 05"),
        (maestro.get_errors(), "A1"),
        (maestro.with_crc(b"\x83\x01"), "83 01 17"),
        (modbus.write(1, 0, [1000]).frame, "01 06 00 00 03 E8 89 74"),
        (modbus.read_input(1, 0, 8).frame, "01 04 00 00 00 08 F1 CC"),
        (modbus.read_holding(1, 0, 2).frame, "01 03 00 00 00 02 C4 0B"),
    ],
)
def test_commands_match_the_published_bytes(sent, published):
    assert sent == bytes.fromhex(published)


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (sc16a.move, (0, 0)),
        (sc16a.move, (33, 0)),
        (sc16a.move, (1, 1464)),
        (sc16a.move, (1, -1)),
        (sc16a.move, (1, 0, 64)),
        (maestro.set_target, (24, 6000)),
        (maestro.set_target, (0, 1 << 14)),
        (maestro.set_targets, (23, [6000, 6000])),
    ],
)
def test_a_value_that_would_spill_into_the_next_field_is_refused(command, arguments):
    with pytest.raises(ValueError, match=r"SC16A|Maestro"):
        command(*arguments)


def test_servo_answers_are_read():
    assert sc16a.position(1, bytes.fromhex("41 14 14")) == 1300
    for wrong in ("42 14 14", "41 14", "41 40 00", "41 3F 3F"):
        assert sc16a.position(1, bytes.fromhex(wrong)) is None
    assert maestro.errors(b"\x28\x00") == ["serial CRC error", "serial time-out"]


def test_a_board_frame_ends_in_the_crc_32_check_value():
    assert board.frame(b"123456789") == b"\xc0123456789" + bytes.fromhex("26 39 F4 CB C0")


def random_report(rng, sequence):
    def words(count, bits):
        return tuple(rng.getrandbits(bits) for _ in range(count))

    state = (rng.getrandbits(32), rng.getrandbits(32), rng.random() < 0.5, rng.random() < 0.5)
    return board.Report(sequence % 65536, *state, 0, words(9, 16), words(9, 8), words(16, 12))


def test_no_wrong_value_is_accepted_with_one_byte_in_a_hundred_corrupted():
    rng, parser = random.Random(4), board.Parser()
    accepted = untouched = 0
    for block in range(100):
        sent = [random_report(rng, 1000 * block + n) for n in range(1000)]
        frames = [board.encode(report) for report in sent]
        stream = bytearray(b"".join(frames))
        for place in rng.sample(range(len(stream)), len(stream) // 100):
            stream[place] ^= rng.randrange(1, 256)
        received = set(parser.feed(bytes(stream)))
        assert received <= set(sent)
        offset = 0
        for report, frame in zip(sent, frames, strict=True):
            if stream[offset : offset + len(frame)] == frame:
                untouched += 1
                assert report in received, "noise cost a frame that it did not touch"
            offset += len(frame)
        accepted += len(received)
    assert 40_000 < untouched <= accepted < 50_000  # 0.99 ** 79 is 0.45


def in_chunks(data, sizes):
    for size in sizes:
        yield data[:size]
        data = data[size:]
    yield data


noise = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd") | st.integers(0, 255), max_size=400).map(
    bytes
)
cuts = st.lists(st.integers(0, 90), max_size=20)


@quick
@given(st.lists(st.tuples(noise, st.integers(0, 2**32)), max_size=4), cuts)
def test_the_board_parser_finds_every_frame_between_arbitrary_bytes(parts, sizes):
    reports = [random_report(random.Random(seed), seed) for _, seed in parts]
    stream = b"".join(junk + board.encode(r) for (junk, _), r in zip(parts, reports, strict=True))
    parser = board.Parser()
    assert [m for chunk in in_chunks(stream, sizes) for m in parser.feed(chunk)] == reports


@quick
@given(st.binary(max_size=80))
def test_any_message_with_a_sound_crc_is_decoded_or_left_alone(message):
    assert len(board.Parser().feed(board.frame(message))) == (len(message) >= 7)


@quick
@given(st.binary(max_size=30))
def test_arbitrary_bytes_are_no_modbus_answer(received):
    for request in (modbus.read_holding(1, 0, 2), modbus.write(1, 0, [1, 2])):
        assert modbus.answer(request, request.frame[:2] + received) is None


def test_a_modbus_answer_is_refused_with_any_bit_flipped_or_from_another_device():
    request, good = modbus.read_holding(1, 0, 2), bytes.fromhex("01 03 04 00 01 76 3B CC 40")
    assert modbus.answer(request, good).values == (1, 0x763B)
    assert modbus.answer(modbus.read_holding(2, 0, 2), good) is None
    assert modbus.answer(modbus.read_input(1, 0, 2), good) is None
    for bit in range(8 * len(good)):
        damaged = (int.from_bytes(good, "big") ^ 1 << bit).to_bytes(len(good), "big")
        assert modbus.answer(request, damaged) is None


@pytest.mark.parametrize("kind", VIRTUAL)
@quick
@given(noise, cuts)
def test_virtual_devices_answer_alike_however_their_input_is_cut(kind, data, sizes):
    settings = DeviceSettings(type=kind, servos={"joint1": {"channel": 1}})
    whole, pieces = VIRTUAL[kind](settings), VIRTUAL[kind](settings)
    answers = b"".join(pieces.advance(chunk, 0.0) for chunk in in_chunks(data, sizes))
    assert answers == whole.advance(data, 0.0)
    assert pieces.outputs == whole.outputs
